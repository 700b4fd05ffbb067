-- file_months: one row per month that the file covers. A month is not in its bulk if only stray rows
-- put it inside the file's span. Format 1 took a thin month for stray only at the very edge, and a
-- year for mistyped only beyond a gap of over a year.
-- reads: staged_days
-- kept: temp table
with counted as (
    select date_trunc('month', cut_day)::date as month, sum(rows) as rows, count(distinct cut_day) as days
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
        date_diff('month', lag(month) over (order by month), month) > if($is_format_1, 13, 9) as follows_gap,
        rows
    from counted
),
clustered as (
    -- Rows about a year or more from the rest, and far fewer, are taken for mistyped years.
    select weighed.*, count(*) filter (follows_gap) over (order by month) as cluster from weighed
),
marked as (
    select
        clustered.*,
        (5 * sum(rows) over (partition by cluster) <= sum(rows) over ()
                or not $is_format_1 and sum(rows) over (partition by cluster) = 1 and sum(rows) over () > 2 and max(rows) over () > 1)
            and count(*) over (partition by cluster) <= 3
            or not $is_format_1 and year(month) > 2200 as is_stray_year,  -- or thousands of months would be covered
        is_thin and (not $is_format_1 or is_edge or bool_and(is_thin) over (partition by run)) as is_stray
    from clustered
),
bounds as (
    select
        coalesce(date_trunc('month', $first_day::date), min(month) filter (not is_stray_year), min(month)) as first_month,
        coalesce(date_trunc('month', $last_day::date), max(month) filter (not is_stray_year), max(month)) as last_month,
        min(month) filter (not is_stray_year and not is_stray) as first_sure,
        max(month) filter (not is_stray_year and not is_stray) as last_sure
    from marked
),
months as (
    select unnest(generate_series(first_month, last_month, interval 1 month))::date as month from bounds
    union
    select date_trunc('month', day)::date from staged_days where is_usable
)
select
    month,
    coalesce($first_day is null and marked.is_stray_year, false) as is_stray_year,
    coalesce(if($first_day is null, month between first_sure and last_sure, month between first_month and last_month), false)
        as is_bulk
from months
cross join bounds
left join marked using (month)
