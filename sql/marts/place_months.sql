-- place_months: one row per month and zone or substation, as $by says, with what it serves: its own
-- count, else that of its substations, else that of its feeders. A null name holds what lies in none.
-- reads: calendar, counts, feeder_months, memberships, monthly_sums, substation_names, zone_names
with months as (
    select month from calendar where month between $first_month::date and $last_month::date and $by in ('zone', 'substation')
),
given as (
    select month, zone, substation, customers_served, kva_served, parts, if(level = $by, 1, 2) as rank
    from months
    join counts on month >= from_month and month < until_month
    where level = $by or level = 'substation' and zone is not null
    union all
    select month, zone, substation, customers_served, kva_served, parts, 3 from feeder_months semi join months using (month)
),
counted as (
    select month, if($by = 'zone', zone, substation) as name, customers_served, kva_served, rank from given where parts is null
    union all
    select month, if($by = 'zone', zones.name, substations.name), customers_served, kva_served, rank
    from (select month, rank, unnest(parts, recursive := true) from given)
    left join zone_names as zones on zones.spelling = place_spelling(zone, zone_code)
    left join substation_names as substations on substations.spelling = substation
),
named_by_rows as (
    select distinct place_of($by, sums, members) as name, if($by = 'zone', sums.zone, sums.substation) is not null as is_own
    from monthly_sums as sums
    left join memberships as members on members.feeder_key = sums.feeder_key and month >= since and month < until
    where $by in ('zone', 'substation')
),
summed as (
    select
        month, name, rank,
        if(count(customers_served) = count(*), sum(customers_served), null) as customers_served,
        if(count(kva_served) = count(*), sum(kva_served), null) as kva_served
    from counted
    -- Where rows name their places, a feeder that the counts put in none may lie in any.
    where name is not null or not exists (from named_by_rows where is_own)
    group by month, name, rank
    union all
    select month, name, 4, null, null from months, named_by_rows where is_own or name is null and exists (from named_by_rows where is_own)
)
select name, month, arg_min(customers_served, rank) as customers_served, arg_min(kva_served, rank) as kva_served
from summed
group by name, month
