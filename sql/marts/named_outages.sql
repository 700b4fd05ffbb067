-- named_outages: the listed rows that start from $first to $last, of the outage, feeder and source
-- that are given. `step` numbers them.
select
    row_number() over (order by start_local, duration_minutes, position, line) as step,
    outage_id, feeder, feeder_key, start_local as start, customers_affected, duration_minutes, state, source, file, file_id, line
from ({{ marts/listed_outages }})
where ($outage_id is null or outage_id = $outage_id)
    and ($feeder_key is null or feeder_key = $feeder_key)
    and ($source is null or source = $source)
    and start_local between $first and $last
order by step
