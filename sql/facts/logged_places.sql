-- logged_places: one row per month, feeder, and the zone and substation that its rows give.
-- reads: current_outages
-- kept: monthly
select
    date_trunc('month', start_local)::date as month,
    feeder_key,
    zone,
    zone_code,
    substation,
    count(*) as rows
from current_outages
where in_months(start_local, $first_month, $last_month)
    and (zone is not null or zone_code is not null or substation is not null)
group by all
