-- shifted_pairs: one row per stored row that an added line repeats but for 1 to 14 whole hours.
-- reads: added_rows, matched, nearby_rows, taken
-- kept: temp table
-- empty unless: exists (from nearby_rows)
with stored as (
    select nearby_rows.*, taken.line is not null as is_taken
    from nearby_rows
    left join taken using (file_id, line)
    left join matched using (file_id, line)
    where is_taken or matched.line is null
)
select
    added.line,
    stored.file_id as other_file_id,
    stored.line as other_line,
    is_taken,
    minutes_between(stored.start_local, added.start_local) / 60 as hours,
    added.outage_id = stored.outage_id
        or epoch(added.start_local) % 300 != 0 and added.customers_affected > 1 and added.feeder_key is not null as is_telling
from added_rows as added
join stored on likeness_of(stored) = likeness_of(added) and stored.duration_minutes = added.duration_minutes
where abs(hours) between 1 and 14 and (coalesce(added.outage_id = stored.outage_id, true) or added.source != stored.source)
qualify row_number() over (partition by stored.file_id, stored.line order by abs(hours), added.line) = 1
