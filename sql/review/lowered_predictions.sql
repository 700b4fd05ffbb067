-- lowered_predictions: one row per table that names no scenario, and that took the SAIFI or SAIDI of
-- the rows that it replaced to under $share, unless a later table has raised them again.
-- reads: current_predictions, files, prediction_rows, replacements
select replacements.file_id, files.name as file, count(distinct lowered.feeder_key) as count
from replacements
join files using (file_id)
join prediction_rows as lowered using (file_id, line)
join prediction_rows as earlier on (earlier.file_id, earlier.line) = (old_file_id, old_line)
join current_predictions as latest
    on latest.feeder_key = lowered.feeder_key and latest.model = lowered.model
    and latest.first_day is not distinct from lowered.first_day and latest.grain is not distinct from lowered.grain
where lowered.model = '' and (files.delivery ->> 'replace') = 'false' and (files.delivery ->> 'format') != '1'
    and coalesce(lowered.first_day <= files.arrived_at, true)  -- history tests no future period
group by replacements.file_id, files.name
having sum(greatest(lowered.saifi, latest.saifi) - $share * earlier.saifi) < 0
    or sum(greatest(lowered.saidi_minutes, latest.saidi_minutes) - $share * earlier.saidi_minutes) < 0
order by replacements.file_id
