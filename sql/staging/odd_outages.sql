-- odd_outages: one row per row of the file that is not plain, typed, with the rule that sets it
-- aside, if any. $zone is the zone of times written without an offset; $local_zone is the utility's.
-- A new rule or warning must also keep its rows from being plain, in plain_outages.
with offsets as (
    select
        parsed.*,
        minutes_between(start_clock, end_clock) as clock_minutes,
        -- With no zone set, a time without an offset borrows that of the row's other time.
        coalesce(start_offset, first_offset(start_clock, $zone::varchar, s.before, s.after), end_offset, 0) as s1,
        coalesce(start_offset, second_offset(start_clock, $zone::varchar, s.before, s.after), end_offset, 0) as s2,
        coalesce(end_offset, first_offset(end_clock, $zone::varchar, e.before, e.after), start_offset, 0) as e1,
        coalesce(end_offset, second_offset(end_clock, $zone::varchar, e.before, e.after), start_offset, 0) as e2,
        coalesce(start_offset is null and never_happened(start_clock, $zone::varchar, s.before, s.after), false)
            or coalesce(end_offset is null and never_happened(end_clock, $zone::varchar, e.before, e.after), false)
            as is_skipped_time
    from parsed_outages as parsed
    left join clock_days as s on s.day = start_clock::date
    left join clock_days as e on e.day = end_clock::date
),
readings as (
    -- In a repeated hour: the reading that agrees with a stated duration, else the first that
    -- gives no negative duration.
    select
        offsets.*,
        case when s1 = s2 and e1 = e2 then [s1, e1] else coalesce(
            list_filter([[s1, e1], [s1, e2], [s2, e2], [s2, e1]],
                lambda pair: abs(clock_minutes + pair[1] - pair[2] - stated_minutes) <= 5)[1],
            list_filter([[s1, e1], [s1, e2], [s2, e2], [s2, e1]],
                lambda pair: clock_minutes + pair[1] - pair[2] >= 0)[1],
            [s1, e1]
        ) end as reading,
        clock_minutes + (reading[1] - reading[2]) as real_minutes,
        if(is_skipped_time and real_minutes < 0, clock_minutes, real_minutes) as elapsed_minutes
    from offsets
),
typed as (
    select
        readings.*,
        plus_minutes(start_clock, -reading[1]) as start_instant,
        case when $local_zone is null or start_offset is null and $zone = $local_zone then start_clock
            else timezone($local_zone::varchar, start_instant::timestamptz) end as start_local,
        if(customers_affected is null and customer_id is not null, 1, customers_number) as customers,
        planned_words.answer as is_planned,
        momentary_words.answer as is_momentary,
        coalesce(
            elapsed_minutes,
            stated_minutes,
            case when customers > 0 then stated_customer_minutes / customers
                when stated_customer_minutes is not null then 0 end,
            if(is_momentary, 0, null)
        ) as duration_minutes,
        feeder_names.feeder_key
    from readings
    left join flag_words as planned_words on planned_words.field = 'planned' and planned_words.text = planned
    left join flag_words as momentary_words
        on momentary_words.field = 'momentary' and momentary_words.text = momentary
    left join feeder_names using (feeder)
),
judged as (
    select
        typed.*,
        contains(outage_id, '+') and regexp_full_match(outage_id, '\d[.,]\d+E\+\d+') as is_mangled_id,
        case
            when lower(row_state) in ('warning', 'skipped')
                or row_state is not null and coalesce(origin, start, customers_affected) is null then 'listed_only'
            when is_just_total(outage_id) or is_just_total(feeder) then 'totals'
            when flaw in ('open_quote', 'not_an_object') or flaw = 'extra_cells' and start_clock is not null then flaw
            when start is null and start_time is null then 'no_start'
            when start_clock is null then if(start_time is null and start_is_date, 'no_start_time', 'bad_start')
            when end_clock is null and coalesce("end", end_time) is not null then 'bad_end'
            when elapsed_minutes < 0 then 'end_before_start'
            when elapsed_minutes is null and duration is not null and stated_minutes is null then 'bad_duration'
            when customers_affected is null and customer_id is null then 'no_customers'
            when customers is null or customers not between 0 and 1e9 then 'bad_customers'
            when customer_minutes is not null and coalesce(stated_customer_minutes, -1) < 0
                then 'bad_customer_minutes'
            when duration_minutes > 10 * 366 * 1440 then 'endless'
            when operations is not null and coalesce(operations_number, -1) not between 0 and 1000
                then 'bad_operations'
            when date_trunc('month', start_local) not between $first_month::date and $last_month::date
                then 'outside_covers'
        end as rule
    from typed
)
select
    line,
    rule,
    -- Could be a title, a total or a footnote: told apart later, from the row's cells.
    start_clock is null and end_clock is null as is_unreadable,
    origin,
    if(is_mangled_id, null, outage_id) as outage_id,
    row_id,
    feeder,
    feeder_key,
    if(customers = 1, customer_id, null) as customer_id,
    start_local,
    start_instant,
    start_clock,
    end_clock,
    start_offset,
    end_offset,
    duration_minutes,
    stated_minutes,
    customers as customers_affected,
    stated_customer_minutes,
    is_momentary,
    elapsed_minutes is not null or stated_minutes is not null or stated_customer_minutes is not null
        as has_duration,
    operations_number as operations,
    is_planned,
    cause,
    exclusion_named(exclusion, exclusion_words.answer, $exclusion_header) as exclusion,
    if(kva_number between 0 and 1e12, kva_number, null) as kva,
    section,
    equipment,
    phases,
    nullif(concat_ws(' ',
        if(flaw = 'missing_cells', 'missing_cells', null),
        if(is_mangled_id, 'mangled_id', null),
        if(start_is_date and start_time is null and not end_is_date and end_clock is not null
            and not $has_typed_dates, 'start_without_time', null),
        if(end_stamp is null and stated_minutes is null and same_day_end < start_clock and clock_minutes > 22 * 60,
            'nearly_a_day', null),
        if(s1 != s2 or e1 != e2, 'repeated_hour', null),
        if(is_skipped_time, 'skipped_hour', null),
        if(duration_disagrees(elapsed_minutes, stated_minutes, minutes_per_unit), 'duration_disagrees', null),
        if(customer_minutes_disagree(stated_customer_minutes, customers, duration_minutes),
            'customer_minutes_disagree', null),
        if(customers != round(customers), 'fractional_customers', null),
        if(planned is not null and is_planned is null or momentary is not null and is_momentary is null,
            'unknown_flag', null),
        if(judged.kva is not null and coalesce(kva_number, -1) not between 0 and 1e12, 'bad_kva', null)
    ), '') as warnings
from judged
left join flag_words as exclusion_words
    on exclusion_words.field = 'exclusion' and exclusion_words.text = judged.exclusion
