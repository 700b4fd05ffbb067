-- chosen_rows: one row per decision and stored row that one of its `selectors` names, be it current or
-- replaced. A replaced one comes with the outage of the row that took its place, if any did.
-- reads: outage_rows, repeats, replacements, selectors
with days as (
    select selectors.*, unnest(generate_series(first_start::date, last_start::date, interval 1 day))::date as day
    from selectors
    where file_id is null
),
chosen as (
    select entry, outage_rows.*
    from days
    join outage_rows on start_local::date = day
    where start_local between first_start and last_start and coalesce(days.source = outage_rows.source, true)
        and (days.outage_id is null or days.outage_id = outage_rows.outage_id)
        and (days.feeder_key is null or days.feeder_key = outage_rows.feeder_key)
    union
    select entry, outage_rows.* from selectors join outage_rows using (file_id, line)
)
select
    chosen.*,
    replacements.file_id is null as is_current,
    if(heir.line is null, null, struct_pack(heir.source, heir.outage_id, heir.feeder_key, heir.start_local)) as heir
from chosen
left join replacements on (replacements.old_file_id, replacements.old_line) = (chosen.file_id, chosen.line)
left join repeats on (repeats.file_id, repeats.line) = (replacements.file_id, replacements.line)
left join outage_rows as heir on heir.file_id = coalesce(repeats.old_file_id, replacements.file_id)
    and heir.line = coalesce(repeats.old_line, replacements.line)
order by entry, chosen.start_local, chosen.duration_minutes, chosen.file_id, chosen.line
