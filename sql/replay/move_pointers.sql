-- move_pointers: makes the `waiting_files` refer to the rows that have taken the place of `moved_rows`.
update repeats set old_file_id = new_file_id, old_line = new_line
from moved_rows
where (old_file_id, old_line) = (moved_rows.file_id, moved_rows.line) and repeats.file_id in (from waiting_files);

update replacements set old_file_id = new_file_id, old_line = new_line
from moved_rows
where (old_file_id, old_line) = (moved_rows.file_id, moved_rows.line) and replacements.file_id in (from waiting_files);

update shadows set old_file_id = new_file_id, old_line = new_line
from moved_rows
where (old_file_id, old_line) = (moved_rows.file_id, moved_rows.line) and shadows.file_id in (from waiting_files);

update row_warnings set
    other_file_id = new_file_id,
    other_line = new_line,
    of_file_id = if(of_file_id = row_warnings.file_id, of_file_id, new_file_id),
    line = if(of_file_id = row_warnings.file_id, row_warnings.line, new_line)
from moved_rows
where (other_file_id, other_line) = (moved_rows.file_id, moved_rows.line) and row_warnings.file_id in (from waiting_files);

update set_aside set origin = new_origin
from moved_rows
where set_aside.origin = moved_rows.origin and set_aside.file_id in (from waiting_files);

update shadows set origin = new_origin
from moved_rows
where shadows.origin = moved_rows.origin and shadows.file_id in (from waiting_files);
