-- period_findings: one row per state and rule of the findings that may belong to the months from
-- $first_month to $last_month. A row with no readable start may belong to any month of its file,
-- and a customer count to any month at all.
-- reads: coverage, files
select state, rule, count(*) as rows, sum(saidi_minutes) as saidi_minutes
from ({{ marts/findings }})
where state != 'skipped'
    and coalesce(
        start_local::date between $first_month and last_day($last_month::date),
        file_id in (select file_id from coverage where month between $first_month and $last_month)
            or file_id in (select file_id from files where kind = 'customers')
    )
group by state, rule
order by list_position(['rejected', 'open'], state), rule
