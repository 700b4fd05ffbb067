-- plain_outages: one row per row of the file, as `odd_outages` would give it if `is_plain`: it has
-- plain times away from a change of the clocks, bare numbers, and nothing to reject or warn of.
-- Most rows of a large log are plain, and this takes a tenth of the work. Each lookup is grouped by
-- its key, which lets DuckDB leave out those that a query does not use.
with typed as (
    select
        fields.*,
        file.*,
        minutes_between(start_plain, end_plain) + coalesce(start_plain_offset - end_plain_offset, 0) as elapsed_minutes,
        duration_plain * file.minutes_per_unit as stated_minutes,
        customer_minutes_plain * file.minutes_per_customer_unit as stated_customer_minutes,
        coalesce(elapsed_minutes, stated_minutes) as duration_minutes,
        coalesce(customers_affected_plain, 1) as customers,
        start_plain - coalesce(to_minutes(start_plain_offset), steady.utc_offset) as start_instant,
        steady.utc_offset,
        steady.until
    from all_fields as fields
    cross join file_choices as file
    left join (select day, min(utc_offset) as utc_offset, min(until) as until from steady_days group by day) as steady
        on steady.day = start_plain::date
)
select
    line,
    null::varchar as rule,
    false as is_unreadable,
    null::varchar as origin,
    outage_id,
    row_id,
    typed.feeder,
    names.feeder_key,
    if(customers = 1, customer_id, null) as customer_id,
    case when local_zone is null or zone = local_zone and start_plain_offset is null then start_plain
        when zone = local_zone then start_instant + utc_offset
        else timezone(local_zone, start_instant::timestamptz) end as start_local,
    start_instant,
    start_plain as start_clock,
    end_plain as end_clock,
    start_plain_offset as start_offset,
    duration_minutes,
    stated_minutes,
    customers as customers_affected,
    stated_customer_minutes,
    momentary_words.answer as is_momentary,
    true as has_duration,
    operations_plain as operations,
    planned_words.answer as is_planned,
    cause,
    exclusion_named(exclusion, exclusion_words.answer, exclusion_header) as exclusion,
    kva_plain as kva,
    section,
    equipment,
    phases,
    coalesce(
        coalesce(flaw, row_state, typed.origin, start_time, end_time) is null
        and coalesce(end_plain, start_plain) < until
        and duration_minutes between 0 and 7 * 1440
        and (end_plain is not null and (start_plain_offset is null) = (end_plain_offset is null) or "end" is null)
        and (duration is null or stated_minutes <= 1e9)
        and (customers_affected_plain <= 1e9 or typed.customers_affected is null and customer_id is not null)
        and customers = floor(customers)
        and (customer_minutes is null or customer_minutes_plain <= 1e13)
        and (typed.operations is null or operations_plain <= 1000)
        and (typed.kva is null or kva_plain <= 1e12)
        and (planned is null or planned_words.answer is not null)
        and (momentary is null or momentary_words.answer is not null)
        and (first_month is null or date_trunc('month', start_local) between first_month and last_month)
        and (contains(outage_id, '+') or is_just_total(outage_id) or is_just_total(typed.feeder)
            or duration_disagrees(elapsed_minutes, stated_minutes, minutes_per_unit)
            or customer_minutes_disagree(stated_customer_minutes, customers, duration_minutes)) is not true,
        false
    ) as is_plain
from typed
left join (select feeder, min(feeder_key) as feeder_key from feeder_names group by feeder) as names
    on names.feeder = typed.feeder
left join (select text, min(answer) as answer from flag_words where field = 'planned' group by text) as planned_words
    on planned_words.text = planned
left join (select text, min(answer) as answer from flag_words where field = 'momentary' group by text) as momentary_words
    on momentary_words.text = momentary
left join (select text, min(answer) as answer from flag_words where field = 'exclusion' group by text) as exclusion_words
    on exclusion_words.text = typed.exclusion
