-- listed_days: how many of the rows of marts/outages, in the scope `all`, start on each day. It spares
-- a long log that model's joins.
select start_local::date as day, count(*) as rows
from ({{ marts/listed_outages }})
where start_local >= $first_day::date and start_local < $last_day::date + 1
    and ($feeder_key is null or feeder_key = $feeder_key)
group by day
order by day
