-- feeders: `site_members`, with the bucket that holds each feeder's data.
-- reads: site_members
select feeder, bucket_of(feeder) as bucket, strftime(since, '%Y-%m') as since, zone, substation
from site_members
order by lower(strip_accents(feeder)) nulls last, feeder, since
