-- site_zones: one row per zone, with the bucket that holds its data. A null zone is the whole system.
-- reads: site_members
-- kept: temp table
select null as zone, 0 as bucket
union all
select distinct zone, 1 + (hash(zone) % $buckets)::integer from site_members where zone is not null
