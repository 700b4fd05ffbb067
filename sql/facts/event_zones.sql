-- event_zones: one row per covered month and place whose days are judged together, with its customers.
-- That is the whole system, as '', unless the rulebook judges each zone and there are some. Then '' holds
-- any rows that lie in none. A zone's customers are its own count, else its substations', else its feeders'.
-- A zone that no table counts begins with the reporting year of its first row, as zones get redrawn.
-- reads: counts, day_sums, system_months, zone_names
-- kept: table
with months as (
    from system_months where is_covered
),
given as (
    select month, zone, customers_served, parts, is_logged, list_position(['zone', 'substation', 'feeder'], level) as rank
    from (select month from months)
    join counts on month >= from_month and month < until_month
    where level != 'system' and not (is_logged and level != 'zone') and $judged_by = 'zone'
),
counted as (
    select month, zone as event_zone, unnest(arg_min(struct_pack(customers_served, is_logged), rank))
    from (
        select month, zone, rank, sum(customers_served) as customers_served, bool_and(is_logged) as is_logged
        from (
            select month, zone, rank, customers_served, is_logged from given where parts is null
            union all
            select month, zone_names.name, rank, part.customers_served, is_logged
            from (select month, rank, is_logged, unnest(parts) as part from given)
            join zone_names on spelling = place_spelling(part.zone, part.zone_code)
        )
        where zone is not null and customers_served is not null
        group by month, zone, rank
    )
    group by month, zone
),
zones as (
    select event_zone, min(year) as first_year, coalesce(bool_or(is_tabled), false) as is_tabled
    from (
        select event_zone, year, false as is_tabled from day_sums join months using (month)
        union all
        select event_zone, null, true from counted where not is_logged
    )
    group by event_zone
)
select event_zone, month, year, is_partial, nullif(counted.customers_served, 0) as customers_served, false as is_system
from zones
cross join months
left join counted using (event_zone, month)
where exists (from zones where event_zone != '') and (
    if(is_tabled, counted.customers_served > 0, year >= first_year) or (event_zone, month) in (select (event_zone, month) from day_sums)
)
union all
select '', month, year, is_partial, customers_served, true from months where not exists (from zones where event_zone != '')
