-- customer_merges: one row per row that overlaps another of the same customer. The first of them
-- carries the whole stretch, which is planned or excluded only if all of its rows are.
-- reads: classed_outages
-- kept: table
-- empty unless: exists (from outage_rows where customer_id is not null)
--     or exists (from analyst_rows where customer_id is not null)
with spans as not materialized (
    select
        file_id,
        line,
        date_trunc('month', start_local)::date as month,
        customer_id,
        source,
        is_planned,
        exclusion,
        cause_class,
        epoch_us(start_instant) as began,
        began + round(duration_minutes * 60e6)::bigint as ended
    from classed_outages
    where customer_id is not null
),
overlapped as (
    -- Of a customer's rows that overlap, two are neighbours by their starts. This is quick to find.
    select hash(source, customer_id) as customer
    from spans
    qualify began <= lag(ended) over (partition by customer order by began)
),
marked as (
    select
        spans.*,
        coalesce(began > max(ended) over (
            partition by source, customer_id order by began, ended desc, file_id, line
            rows between unbounded preceding and 1 preceding
        ), true) as starts_stretch
    from spans
    where hash(source, customer_id) in (from overlapped)
),
stretches as (
    select
        marked.*,
        count(*) filter (starts_stretch) over (
            partition by source, customer_id order by began, ended desc, file_id, line
        ) as stretch
    from marked
)
select
    file_id,
    line,
    month,
    not starts_stretch as is_absorbed,
    (max(ended) over together - min(began) over together) / 60e6 as duration_minutes,
    bool_and(is_planned) over together as all_planned,
    if(bool_and(exclusion is not null) over together, arg_min(exclusion, (began, file_id, line)) over together, null)
        as shared_exclusion,
    arg_min(cause_class, (is_planned, began, file_id, line)) over together as first_cause_class,
    min(hash(is_planned, exclusion)) over together != max(hash(is_planned, exclusion)) over together as is_mixed
from stretches
window together as (partition by source, customer_id, stretch)
qualify count(*) over together > 1
