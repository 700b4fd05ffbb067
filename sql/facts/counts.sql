-- counts: one row per feeder (null: the system) and month from which a customer count holds.
-- An undated count also serves for all earlier months. If there is none, those of the table's first
-- month do.
-- reads: answered_counts, calendar, current_customers
-- kept: table
with answered as (
    -- An answer can set a count aside as a mistake, and can retire a feeder.
    from current_customers as given
    anti join answered_counts as mistake on mistake.is_mistake and mistake.feeder_key is not distinct from given.feeder_key
        and (mistake.month, mistake.customers_served) = (given.month, given.customers_served)
    union all by name
    select distinct feeder_key, month, customers_served
    from (from answered_counts where not is_mistake) as retired
    semi join current_customers using (feeder_key)
    anti join current_customers as given using (feeder_key, month)
),
dated as (
    select
        feeder_key,
        case
            when month is null then date '0001-01-01'
            when month = min(month) over (partition by feeder_key is null)
                and count(*) filter (month is null) over (partition by feeder_key is null) = 0 then date '0001-01-01'
            else month
        end as from_month,
        customers_served,
        kva_served,
        -- One spelling for each zone and substation, whatever its case and accents.
        first(zone) over (partition by lower(strip_accents(zone)) order by file_id, line) as zone,
        first(substation) over (partition by lower(strip_accents(substation)) order by file_id, line) as substation
    from answered
)
select
    feeder_key,
    from_month,
    lead(from_month, 1, date '9999-12-01') over so_far as until_month,
    customers_served,
    last_value(kva_served ignore nulls) over so_far as kva_served,
    coalesce(last_value(zone ignore nulls) over so_far, first_value(zone ignore nulls) over ever) as zone,
    coalesce(last_value(substation ignore nulls) over so_far, first_value(substation ignore nulls) over ever)
        as substation
from dated
window
    so_far as (partition by feeder_key order by from_month),
    ever as (partition by feeder_key order by from_month rows between unbounded preceding and unbounded following)
