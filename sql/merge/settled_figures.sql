-- settled_figures: the rejected counts, predictions or totals that the table being merged deals with,
-- as rows of `replacements`: those of the feeders that it names, or all of them with $replace.
-- reads: arriving, earlier_files, earlier_set_aside
select $file_id as file_id, file_id as old_file_id, line as old_line
from earlier_set_aside
where is_listed and state = 'rejected'
    and file_id in (select file_id from earlier_files where kind = $kind)
    and ($replace or coalesce(feeder_key, '') in (select coalesce(feeder_key, '') from arriving))
