-- rows_to_exclude: the current rows that start from $first to $last, of the outage, feeder and
-- source that are given, each with the exclusion $code.
-- reads: current_outages, files
select outage_id, feeder, start_local as start, customers_affected, duration_minutes, $code as exclusion,
    current_outages.source, name as file, line
from current_outages
join files using (file_id)
where ($outage_id is null or outage_id = $outage_id)
    and ($feeder_key is null or feeder_key = $feeder_key)
    and ($source is null or current_outages.source = $source)
    and start_local between $first and $last
order by start_local, position, line
