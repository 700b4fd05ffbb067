-- reinterruptions: one row per row that cuts customers who were already cut in the same incident,
-- or none with $count_reinterruptions. A log does not say who they are, so an incident
-- interrupts as many as were ever off at once. An id that is unused for a day starts a new incident.
-- reads: judged_outages
-- kept: table
-- empty unless: not $count_reinterruptions
with spans as (
    select
        file_id,
        line,
        month,
        customers,
        hash(source, outage_id, feeder_key, section, customer_id) as place,
        epoch_us(start_instant) as began,
        began + greatest(round(duration_minutes * 60e6)::bigint, 1) as ended
    from judged_outages
    where is_sustained and outage_id is not null and not $count_reinterruptions
),
rested as (
    select
        spans.*,
        coalesce(began - 86400e6 > max(ended) over (
            partition by place order by began, file_id, line rows between unbounded preceding and 1 preceding
        ), true) as starts_incident
    from spans
),
incidents as (
    select rested.*, max(began) filter (starts_incident) over (partition by place order by began) as incident
    from rested
),
changes as (
    select file_id, line, month, place, incident, began as moment, customers as change from incidents
    union all
    select file_id, line, month, place, incident, ended, -customers from incidents
),
levels as (
    select
        changes.*,
        row_number() over in_order as step,
        sum(change) over in_order as customers_off
    from changes
    window in_order as (partition by place, incident order by moment, change, file_id, line)
)
select
    file_id,
    line,
    month,
    change - greatest(0, customers_off - coalesce(max(customers_off) over (
        partition by place, incident order by step rows between unbounded preceding and 1 preceding
    ), 0)) as customers_again
from levels
qualify change > 0 and customers_again > 1e-9
