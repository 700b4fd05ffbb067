-- superseded_removed: one row with how many `superseded_rows` have left with nothing in their place.
-- reads: delivered_outages, superseded_rows
select count(*)
from superseded_rows as old
anti join delivered_outages as same_start using (source, start_local)
anti join delivered_outages as same_id on (same_id.source, same_id.outage_id) = (old.source, old.outage_id)
    and old.outage_id is not null and abs(date_diff('day', old.start_local, same_id.start_local)) <= 60
