-- logged_totals: one value, whether a log has rows in every period of the totals in $file_id.
-- reads: coverage, total_rows
select bool_and(exists (from coverage where date_trunc(grain, month) = first_day))
from total_rows
where file_id = $file_id
