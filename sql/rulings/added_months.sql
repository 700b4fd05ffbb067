-- added_months: one row per month with outages that an analyst added. With $keeps_log, where there
-- was no log before them, also those from the first until a log begins, each complete once $today is past it.
-- reads: analyst_rows, coverage
-- kept: table
with own as (
    select distinct date_trunc('month', start_local)::date as month from analyst_rows where not is_void
),
kept as (
    select unnest(generate_series(
        (select min(date_trunc('month', start_local)) from analyst_rows where file_id = 0 and not is_void),
        least(date_trunc('month', $today::date), (select min(month) from coverage where is_complete)) - interval 1 month,
        interval 1 month
    ))::date as month
    where $keeps_log or not exists (from coverage)
)
select month, true as is_complete from kept
union all
select month, false from own anti join kept using (month)
