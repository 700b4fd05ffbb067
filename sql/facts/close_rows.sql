-- close_rows: the few rows that have another of their place within five minutes, by `close_keys`.
-- reads: close_keys, placed_outages
-- kept: monthly
-- empty unless: exists (from close_keys)
select * exclude (start_local, key)
from placed_outages
semi join close_keys using (key)
where in_months(start_local, $first_month, $last_month)
