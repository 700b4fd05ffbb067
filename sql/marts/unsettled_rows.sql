-- unsettled_rows: how many open and rejected rows may belong to $first_month..$last_month. A row
-- with no readable start may belong to any month of its file, and a customer count to any month.
select state, count(*) as rows
from current_set_aside
where state != 'skipped'
    and coalesce(
        start_local::date between $first_month and last_day($last_month::date),
        file_id in (select file_id from coverage where month between $first_month and $last_month)
            or file_id in (select file_id from files where kind = 'customers')
    )
group by state
order by state
