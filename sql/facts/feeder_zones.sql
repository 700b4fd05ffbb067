-- feeder_zones: one row per feeder and month, with the zone that its count gives it, as in `memberships`.
-- It is empty unless the rulebook judges each zone.
-- reads: calendar, counts
-- kept: table
select feeder_key, month, zone
from calendar
join (
    select feeder_key, zone, until_month, if(from_month = min(from_month) over (partition by feeder_key), date '0001-01-01', from_month) as since
    from counts
    where level = 'feeder' and zone is not null and $judged_by = 'zone'
) on month >= since and month < until_month
