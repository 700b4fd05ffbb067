-- feeders: one row per feeder and month from which it is in a zone and substation, with the bucket
-- that holds its data. A null feeder stands for the outages that name none.
select feeder, bucket_of(feeder) as bucket, strftime(month, '%Y-%m') as since, zone, substation
from feeder_months
window months as (partition by feeder_key order by month)
qualify lag(month) over months is null
    or zone is distinct from lag(zone) over months or substation is distinct from lag(substation) over months
order by lower(strip_accents(feeder)) nulls last, feeder, month
