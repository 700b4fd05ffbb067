-- earlier_set_aside: the rows that `earlier_files` set aside, and whether each was still listed.
-- reads: earlier_files, earlier_replacements, set_aside
-- kept: temp view
select set_aside.*, (file_id, line) not in (select (file_id, line) from earlier_replacements) as is_listed
from set_aside
semi join earlier_files using (file_id)
