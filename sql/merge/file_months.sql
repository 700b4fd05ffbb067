-- file_months: one row per month that the file covers. A month is not complete if it had not
-- ended on $arrived_at, or if only stray rows put it inside the file's span.
-- reads: staged_days
-- kept: temp table
with counted as (
    select date_trunc('month', day)::date as month, sum(rows) as rows, count(distinct day) as days
    from staged_days
    where is_usable
    group by all
),
weighed as (
    select
        month,
        days <= 5 and count(*) over () > 1
            and 5 * rows <= (sum(rows) over () - rows) / (count(*) over () - 1) as is_thin,
        month in (min(month) over (), max(month) over ()) as is_edge,
        date_diff('month', date '1900-01-01', month) - row_number() over (order by month) as run,
        date_diff('month', lag(month) over (order by month), month) > 13 as follows_gap,
        rows
    from counted
),
clustered as (
    -- Rows more than a year from the rest, and far fewer, are taken for mistyped years.
    select weighed.*, count(*) filter (follows_gap) over (order by month) as cluster from weighed
),
marked as (
    select
        clustered.*,
        5 * sum(rows) over (partition by cluster) <= sum(rows) over ()
            and count(*) over (partition by cluster) <= 3 as is_stray_year,
        bool_and(is_thin) over (partition by run) as is_in_thin_run
    from clustered
),
bounds as (
    select
        coalesce($first_month::date, min(month) filter (not is_stray_year), min(month)) as first_month,
        coalesce($last_month::date, max(month) filter (not is_stray_year), max(month)) as last_month,
        min(month) filter (not is_stray_year and not is_in_thin_run and not (is_thin and is_edge)) as first_sure,
        max(month) filter (not is_stray_year and not is_in_thin_run and not (is_thin and is_edge)) as last_sure
    from marked
),
months as (
    select unnest(generate_series(first_month, last_month, interval 1 month))::date as month from bounds
    union
    select month from counted
)
select
    month,
    coalesce($first_month is null and marked.is_stray_year, false) as is_stray_year,
    month + interval 1 month <= $arrived_at::date
        and ($first_month is not null or coalesce(month between first_sure and last_sure, false))
        as is_complete
from months
cross join bounds
left join marked using (month)
