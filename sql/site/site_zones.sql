-- site_zones: one row per zone, with the bucket that holds its data. A null zone is the whole system.
-- reads: site_members, zone_names
-- kept: temp table
select null as zone, 0 as bucket
union all
select zone, 1 + (hash(zone) % $buckets)::integer
from (select zone from site_members union select name from zone_names)
where zone is not null
