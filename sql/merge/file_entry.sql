-- file_entry: one row with how many rows of the file just merged, $file_id, took each state.
-- reads: repeats, set_aside
select
    count(*) filter (state = 'open') as open,
    count(*) filter (state = 'rejected') as rejected,
    count(*) filter (state = 'skipped') as skipped,
    (select coalesce(sum(coalesce(lines, 1)), 0) from repeats where file_id = $file_id) as already_stored
from set_aside
where file_id = $file_id
