-- file_entry: the row of `files` for the file just merged, with how many of its rows took each state.
-- reads: files, set_aside, unchanged
select
    (select count(*) from files) as position,
    $file_id as file_id,
    $name as name,
    $sha256 as sha256,
    $kind as kind,
    $source as source,
    $arrived_at as arrived_at,
    $rows_only as rows_only,
    $delivery as delivery,
    $rows as rows,
    count(*) filter (state = 'open') as open,
    $added - open as accepted,
    count(*) filter (state = 'rejected') as rejected,
    count(*) filter (state = 'skipped') as skipped,
    (select count(*) from unchanged) as already_stored,
    $replaced as replaced
from set_aside
where file_id = $file_id
