-- superseded_rows: the outage rows of the file $file_id, before another takes its place.
-- reads: delivered_outages
-- kept: temp table
select source, outage_id, start_local from delivered_outages where file_id = $file_id
