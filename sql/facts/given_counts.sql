-- given_counts: one row per place and month for which a table, an answer or a log's rows give customers
-- or kVA served. A place's `feeder_key` is null for the system, and for a zone or substation is one
-- that no feeder can have. A log's counts are only for places that no table counts.
-- reads: answered_counts, current_customers, placed_log_counts, substation_names, zone_names
-- kept: view
with tabled as (
    -- An answer can set a count aside as a mistake, and can retire a feeder.
    select given.* exclude (feeder, lines)
    from current_customers as given
    anti join answered_counts as mistake on mistake.is_mistake and mistake.feeder_key is not distinct from given.feeder_key
        and (mistake.month, mistake.customers_served) = (given.month, given.customers_served)
    union all by name
    select distinct 'feeder' as level, feeder_key, month, customers_served
    from (from answered_counts where not is_mistake) as answered
    where feeder_key in (select feeder_key from current_customers)
        and (feeder_key, month) not in (select (feeder_key, month) from current_customers where month is not null)
),
named as (
    select
        counts.* exclude (zone_code) replace (
            zones.name as zone,
            substations.name as substation,
            if(level in ('zone', 'substation'), concat(chr(31), level, if(level = 'zone', zones.name, substations.name)), feeder_key) as feeder_key
        ),
        counts.rows is not null as is_logged
    from (from tabled union all by name from placed_log_counts) as counts
    left join zone_names as zones on zones.spelling = place_spelling(zone, zone_code)
    left join substation_names as substations on substations.spelling = substation
)
from named
qualify not is_logged or count(customers_served) filter (not is_logged)
    over (partition by feeder_key) = 0
