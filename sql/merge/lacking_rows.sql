-- lacking_rows: the stored rows of its source that the log being merged says nothing of, whether it
-- `is_removed` for that or stays. A row that was posted after the log's last one is not among them.
-- reads: candidate_rows, completed_by_fix, delivery, earlier_files, found, rows_awaiting_correction, taken
-- reads: withdrawn_rows
-- kept: temp view
select stored.*, taken.line is not null as is_removed
from candidate_rows as stored
left join taken using (file_id, line)
left join found using (file_id, line)
anti join withdrawn_rows using (file_id, line)
anti join (select old_file_id as file_id, old_line as line from rows_awaiting_correction) using (file_id, line)
where (found.line is null or is_removed and by_line is null)
    and (stored.origin is null or stored.origin not in (select origin from completed_by_fix))
    and (is_removed or stored.moment <= (select last_moment from delivery)
        or stored.file_id not in (select file_id from earlier_files where style = 'posts'))
