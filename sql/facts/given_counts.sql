-- given_counts: one row per place and month for which a table, an answer or a log's rows give customers
-- or kVA served. A place's `feeder_key` is null for the system, and for a zone or substation is one
-- that no feeder can have. A log's counts are only for places that no table counts.
-- reads: answered_counts, current_customers, logged_places, substation_names, zone_names
-- kept: view
with tabled as (
    -- An answer can set a count aside as a mistake, retire a feeder, and give the system's count.
    select * exclude (feeder, lines)
    from current_customers as given
    anti join answered_counts as mistake on mistake.is_mistake and mistake.feeder_key is not distinct from given.feeder_key
        and (mistake.month, mistake.customers_served) = (given.month, given.customers_served)
    union all by name
    select distinct if(feeder_key is null, 'system', 'feeder') as level, feeder_key, month, customers_served
    from (from answered_counts where not is_mistake) as answered
    where feeder_key is null or feeder_key in (select feeder_key from current_customers)
        and (feeder_key, month) not in (select (feeder_key, month) from current_customers where month is not null)
),
logged as (
    select
        counts_of as level,
        if(counts_of = 'feeder', feeder_key, null) as feeder_key,
        if(counts_of = 'zone', zone, null) as zone,
        if(counts_of = 'zone', zone_code, null) as zone_code,
        if(counts_of = 'substation', substation, null) as substation,
        month,
        customers_served,
        sum(rows) as rows
    from logged_places
    where customers_served is not null
        and case counts_of when 'system' then '' when 'feeder' then logged_places.feeder_key
            when 'zone' then coalesce(logged_places.zone, logged_places.zone_code) when 'substation' then logged_places.substation end is not null
    group by 1, 2, 3, 4, 5, 6, 7
),
named as (
    select
        counts.* exclude (zone_code) replace (
            zones.name as zone,
            substations.name as substation,
            if(level in ('zone', 'substation'), concat_ws(chr(31), '', coalesce(zones.name, ''), substations.name), feeder_key) as feeder_key
        ),
        counts.rows is not null as is_logged
    from (from tabled union all by name from logged) as counts
    left join zone_names as zones on zones.spelling = place_spelling(zone, zone_code)
    left join substation_names as substations on substations.spelling = substation
)
from named
qualify not is_logged or count(customers_served) filter (not is_logged)
    over (partition by level, if(level = 'substation', substation, feeder_key)) = 0
