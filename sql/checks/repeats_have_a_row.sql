-- Lines that were taken for a repeat of a row that is not stored, or that replaced such a row.
select file_id, old_file_id, old_line
from (select file_id, old_file_id, old_line from repeats union all select file_id, old_file_id, old_line from replacements)
anti join (
    select file_id as old_file_id, line as old_line from outage_rows
    union all select file_id, line from customer_rows
    union all select file_id, line from prediction_rows
    union all select file_id, line from total_rows
    union all select file_id, line from cause_rows
    union all select file_id, line from set_aside
) using (old_file_id, old_line)
