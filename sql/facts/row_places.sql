-- row_places: one row per month and way in which its rows write a zone or a substation, with its name.
-- A substation that has a count of its own also has the zone that the count gives it.
-- reads: current_customers, logged_places, place_names, zone_names
-- kept: table
-- empty unless: exists (from logged_places)
with written as (
    select month, unnest(['zone', 'substation']) as level, unnest([place_spelling(zone, zone_code), substation]) as spelling
    from logged_places
),
counted as (
    select 'substation' as level, substations.name, min(zones.name) as zone
    from current_customers as counts
    join place_names as substations on substations.level = 'substation' and substations.spelling = substation
    join zone_names as zones on zones.spelling = place_spelling(zone, zone_code)
    where counts.level = 'substation'
    group by substations.name
    having count(distinct zones.name) = 1
)
select distinct month, level, spelling, name, zone
from written
join place_names using (level, spelling)
left join counted using (level, name)
