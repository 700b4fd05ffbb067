-- Current rows in a month that nothing covers, and that no index would therefore count.
select file_id, line
from current_outages
where date_trunc('month', start_local) not in (select month from calendar where is_covered or has_totals)
