-- outage_versions: one row per version that was ever stored or rejected of the outages that start from
-- $first to $last with the id, feeder and source that are given, and the file that took it out.
-- reads: outage_rows, replacements, set_aside
with versions as (
    select outage_rows.*, row_name(outage_rows) as row_name from outage_rows
    union all by name
    select file_id, line, source, outage_id, feeder_key, start_local, fields ->> 'feeder' as feeder, rule
    from set_aside
    where state = 'rejected' or rule = 'cancelled'
)
select versions.*, replacements.file_id as taken_by, replacements.line as taken_by_line
from versions
left join replacements on (old_file_id, old_line) = (versions.file_id, versions.line)
where ($outage_id is null or outage_id = $outage_id)
    and ($feeder_key is null or feeder_key = $feeder_key)
    and ($source is null or source = $source)
    and coalesce(start_local between $first and $last, $outage_id is not null)
order by start_local, versions.line
