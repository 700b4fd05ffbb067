-- system_days: one row per covered day of each of the `event_zones`, with what the rulebook counts apart from
-- major events, and per day of the system's earlier totals, if those can be measured alike.
-- `measure` is what the major-event method compares: SAIDI, else customer-minutes, or outages.
-- `by_log` says whether the log marks any of the day's rows as major, and is null if it does not say.
-- reads: day_sums, event_zones, judged_outages, marked_months, rules, total_days
-- kept: table
with minutes as (
    select
        event_zone,
        day,
        sum(customer_minutes * weight_of(
            left_out_by('reportable', rules, is_planned, if(is_major_event, nullif(exclusion, 'critical_day'), exclusion), false), rules
        )) as customer_minutes,
        bool_or(is_major_event) as by_log,
        bool_or(is_major_event is null) as has_unmarked_rows
    from day_sums, rules
    group by event_zone, day
),
outages as (
    select event_zone, day, count(distinct (source, coalesce(outage_id, concat(feeder_key, ' ', start_local)))) as outages
    from judged_outages
    where is_sustained and not is_planned and $major_method = 'critical-days'
        and not coalesce(list_contains($not_counted::varchar[], exclusion), false)
    group by event_zone, day
),
days as (
    select
        event_zones.*,
        unnest(generate_series(month, last_day(month), interval 1 day))::date as day,
        case
            when $major_method = 'critical-days' then 'outages'
            when bool_and(customers_served is not null) over (partition by event_zone) or $major_method = 'given-threshold'
                then 'saidi_minutes'
            else 'customer_minutes'
        end as measured_in
    from event_zones
)
select
    event_zone,
    day,
    month,
    year,
    is_partial,
    coalesce(minutes.customer_minutes, 0) as customer_minutes,
    coalesce(minutes.customer_minutes, 0) / customers_served as saidi_minutes,
    measured_in,
    case measured_in
        when 'outages' then coalesce(outages.outages, 0)
        when 'saidi_minutes' then saidi_minutes
        else coalesce(minutes.customer_minutes, 0)
    end as measure,
    false as earlier_totals,
    coalesce(minutes.by_log, if(minutes.day is null and month in (select month from marked_months where marks_major_events), false, null))
        as by_log,
    coalesce(has_unmarked_rows, false) as has_unmarked_rows
from days
left join minutes using (event_zone, day)
left join outages using (event_zone, day)
union all
select '', day, month, year, is_partial, customer_minutes, saidi_minutes, measured_in,
    if(measured_in = 'saidi_minutes', saidi_minutes, customer_minutes) as measure, true, null, false
from total_days, (select coalesce(any_value(measured_in), 'saidi_minutes') as measured_in from days)
where $major_method != 'critical-days' and measure is not null and not exists (from event_zones where not is_system)
