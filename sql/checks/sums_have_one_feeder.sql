-- Feeders and months whose sums would be counted never or twice. Minutes can be carried past the calendar.
select sums.feeder_key, sums.month
from (select distinct feeder_key, month from monthly_sums semi join calendar using (month)) as sums
left join feeder_months as members
    on members.feeder_key is not distinct from sums.feeder_key and members.month = sums.month
group by all
having count(members.month) != 1
