-- alike_rows: the usable rows that share their `likeness` with another, and so may repeat it.
-- reads: repeated_likenesses, staged_outages
-- kept: temp table
-- empty unless: exists (from repeated_likenesses)
select line, outage_id, feeder_key, customers_affected, start_local, start_instant, duration_minutes, likeness
from (select staged.*, likeness_of(staged) as likeness from staged_outages as staged where rule is null)
where likeness in (select key from repeated_likenesses)
