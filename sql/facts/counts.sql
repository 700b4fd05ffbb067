-- counts: one row per place of `given_counts` and month from which its count holds. An undated count
-- also serves for all earlier months. If there is none, those of the table's first month do, and so
-- does a log's first count of each place.
-- reads: calendar, given_counts
-- kept: table
-- empty unless: exists (from customer_rows) or exists (from log_counts)
with dated as (
    select
        given_counts.*,
        case
            when month is null then date '0001-01-01'
            when month = min(month) over alike and count(*) filter (month is null) over alike = 0 then date '0001-01-01'
            else month
        end as from_month
    from given_counts
    window alike as (partition by level, is_logged, customers_served is null, if(is_logged, feeder_key, null))
),
joined as (
    -- Customers and kVA may come in two tables. Of the logs' counts, the latest file's commonest holds.
    select
        level,
        feeder_key,
        from_month,
        bool_or(is_logged) as is_logged,
        arg_max(customers_served, (coalesce(position, file_id, 0), coalesce(rows, 0), customers_served)) as customers_served,
        arg_max(kva_served, file_id) as kva_served,
        arg_max(zone, coalesce(file_id, 0)) as zone,
        arg_max(substation, coalesce(file_id, 0)) as substation,
        arg_max_null(parts, (customers_served is not null, coalesce(file_id, 0))) as parts
    from dated
    group by all
)
select
    level,
    feeder_key,
    from_month,
    lead(from_month, 1, date '9999-12-01') over so_far as until_month,
    bool_or(is_logged) over ever as is_logged,
    last_value(customers_served ignore nulls) over so_far as customers_served,
    last_value(kva_served ignore nulls) over so_far as kva_served,
    coalesce(last_value(zone ignore nulls) over so_far, first_value(zone ignore nulls) over ever) as zone,
    coalesce(last_value(substation ignore nulls) over so_far, first_value(substation ignore nulls) over ever)
        as substation,
    coalesce(last_value(if(joined.customers_served is null, null, struct_pack(parts)) ignore nulls) over so_far, struct_pack(parts)).parts as parts
from joined
window
    so_far as (partition by feeder_key order by from_month),
    ever as (partition by feeder_key order by from_month rows between unbounded preceding and unbounded following)
