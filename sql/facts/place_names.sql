-- place_names: one row per way in which a zone or a substation is written, with its one name. Case and
-- accents make no difference, and a zone's code stands for the name that was last beside it. Of zones
-- that share a name, all but the one with the most rows have their code added, and are its `twins`.
-- Codes that follow each other in tables of counts, and never stand together, are one zone.
-- reads: current_customers, logged_places, placed_log_counts
-- kept: table
-- empty unless: exists (from logged_places) or exists (from log_counts)
--     or exists (from customer_rows where coalesce(zone, zone_code, substation) is not null or parts is not null)
with given as (
    select unnest(coalesce(parts, [struct_pack(zone, zone_code, substation, customers_served, kva_served)]), recursive := true),
        0 as rows, (file_id::bigint << 32) + line as rank, month
    from current_customers
    union all by name
    select zone, zone_code, substation, rows, 1::bigint << 62 as rank, month from logged_places
    union all by name
    select zone, zone_code, substation, 0 as rows, 1::bigint << 62 as rank, month from placed_log_counts
),
written as (
    select level, text, code, lower(strip_accents(text)) as key, sum(rows) as rows, min(rank) as rank, max(month) as last_month
    from (select *, unnest(['zone', 'substation']) as level, unnest([zone, substation]) as text, unnest([zone_code, null]) as code from given)
    where coalesce(text, code) is not null
    group by level, text, code
),
codes as (
    select level, code as own_code, arg_max(key, (coalesce(last_month, date '0001-01-01'), rows, key)) as key
    from written
    where code is not null and key is not null
    group by all
),
identified as (
    select written.* exclude (key), coalesce(written.code, own_code) as own_code, coalesce(codes.key, written.key, written.code) as key
    from written
    left join codes on codes.level = written.level and own_code = coalesce(written.code, written.text)
),
spelt as (
    select level, key, first(text order by rank, rows desc, text) as name from written group by all
),
recoded as (
    select 'zone' as level, key
    from (
        select lower(strip_accents(zone)) as key, zone_code, count(distinct zone_code) over (partition by key, file_id, month) as together
        from current_customers
    )
    group by key
    having count(distinct zone_code) > 1 and max(together) = 1
),
sized as (
    select * replace (if((level, key) in (select (level, key) from recoded), null, own_code) as own_code),
        sum(rows) over (partition by level, key, own_code) as own_rows
    from identified
),
ranked as (
    select
        *,
        first(own_code) over by_size as main_code,
        first(own_rows) over by_size as main_rows
    from sized
    window by_size as (partition by level, key order by own_code is null, own_rows desc, own_code)
)
select
    level,
    place_spelling(text, code) as spelling,
    coalesce(spelt.name, key) || if(own_code != main_code, ' (' || own_code || ')', '') as name,
    if(own_code != main_code, coalesce(spelt.name, key), null) as twin_of,
    own_code as code,
    -- With so few rows it is likely the other's former code.
    coalesce(own_code != main_code and 10 * own_rows < main_rows, false) as is_likely_former
from ranked
left join spelt using (level, key)
