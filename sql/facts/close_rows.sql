-- close_rows: the few rows that have another of their place within five minutes, by `close_keys`.
select * exclude (start_local, key)
from placed_outages
semi join close_keys using (key)
where in_months(start_local, $first_month, $last_month)
