-- leaving_rows: the stored and rejected rows that the log being merged takes out, as rows of `replacements`.
-- reads: delivery, settled_rejects, taken
select delivery.file_id, by_line as line, taken.file_id as old_file_id, taken.line as old_line from taken, delivery
union all
select delivery.file_id, null, settled_rejects.file_id, settled_rejects.line from settled_rejects, delivery
