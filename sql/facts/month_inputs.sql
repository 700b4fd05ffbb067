-- month_inputs: for each month, what its feeders and their counts are made from.
select month, sum(hash(feeder_key, feeder, zone, substation)) as digest
from calendar
join memberships on month >= since and month < until
group by month
union all
select month, sum(hash(feeder_key, customers_served, kva_served))
from calendar
join counts on month >= from_month and month < until_month
group by month
union all
select null, sum(hash(feeder_key)) from (select distinct feeder_key from counts)
union all
select null, exists (from monthly_sums where feeder_key is null)::integer
