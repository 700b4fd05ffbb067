-- plain_outages: one row per row of the log, read the quick way, which takes a tenth of the work.
-- The row is right only if `is_plain`: it has bare numbers, whole timestamps away from a change of
-- the clocks, an end, and nothing to set aside or warn of. Most rows of a large log are plain.
-- reads: all_fields, days_without_clock_change, file_choices
-- kept: temp view
with read_outages as (
    select
        fields.*,
        file.*,
        {{ for field in fields.OUTAGE_NUMBERS: {field.name}_plain as {field.name}_number, }}
        start_plain as start_clock,
        end_plain as end_clock,
        start_plain_offset as start_offset,
        end_plain_offset as end_offset,
        minutes_between(start_plain, end_plain) + coalesce(start_offset - end_offset, 0) as elapsed_minutes,
        duration_plain * minutes_per_unit as stated_minutes,
        customer_minutes_plain * minutes_per_customer_unit as stated_customer_minutes,
        start_plain - coalesce(to_minutes(start_offset), days.utc_offset) as start_instant,
        case when local_zone is null or file_zone = local_zone and start_offset is null then start_plain
            when file_zone = local_zone then start_instant + days.utc_offset
            else timezone(local_zone, start_instant::timestamptz) end as start_local,
        -- What only the full reading can meet.
        false as start_is_date,
        false as end_is_date,
        false as is_repeated_time,
        false as is_skipped_time,
        false as ends_on_next_day_by_guess,
        {{ for field in fields.OUTAGE_NUMBERS: not is_bad_number({field.name}, {field.name}_plain, {field.most}) and }}
            coalesce(flaw, row_state, origin, start_time, end_time) is null
            and coalesce(end_plain, start_plain) < days.until
            and (end_plain is null or (start_offset is null) = (end_offset is null)) as is_read
    from all_fields as fields
    cross join file_choices as file
    left join (
        select day, min(utc_offset) as utc_offset, min(until) as until from days_without_clock_change group by day
    ) as days on days.day = start_plain::date
)
select
    * exclude (is_read) replace (null::varchar as rule, null::varchar as warnings),
    coalesce(is_read and duration_minutes is not null and checked.rule is null and checked.warnings is null, false) as is_plain
from ({{ staging/checked_outages }}) as checked
