-- earlier_replacements: the rows that `earlier_files` had replaced or removed, and which file did.
-- reads: earlier_files, replacements
-- kept: temp view
select old_file_id as file_id, old_line as line, replacements.file_id as by_file_id
from replacements
semi join earlier_files using (file_id)
