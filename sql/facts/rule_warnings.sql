-- rule_warnings: one row per row and warning that depends on the settings or the customer counts.
-- reads: feeder_months, feeder_summary, judged_outages, system_months
-- kept: monthly
with months as (
    select month, customers_served from system_months where month between $first_month::date and $last_month::date
),
fewest as (
    -- The fewest customers of each feeder that is counted throughout. A row within that is fine.
    select feeder_key, min(customers_served) as customers
    from feeder_months
    semi join months using (month)
    group by feeder_key
    having count(if(customers_served > 0, month, null)) = (select count(*) from months)
),
doubtful as materialized (
    select file_id, line, month, feeder_key, judged.customers, flag_disagrees, has_unknown_exclusion, has_mixed_overlap
    from judged_outages as judged
    cross join feeder_summary
    left join fewest using (feeder_key)
    where in_months(start_local, $first_month, $last_month) and (
        flag_disagrees or has_unknown_exclusion or has_mixed_overlap or judged.customers > coalesce(
            fewest.customers,
            if(feeder_key is not null and has_feeder_counts, -1, (select min(customers_served) from months))
        )
    )
),
checked as (
    select
        doubtful.*,
        customers > coalesce(nullif(own.customers_served, 0), months.customers_served) as is_more_than_served,
        feeder_key is not null and coalesce(own.customers_served, 0) = 0 and has_feeder_counts as has_unknown_feeder
    from doubtful
    cross join feeder_summary
    join months using (month)
    left join feeder_months as own using (feeder_key, month)
)
select
    file_id,
    line,
    month,
    unnest(string_split(concat_ws(' ',
        if(flag_disagrees, 'flag_disagrees', null),
        if(has_unknown_exclusion, 'unknown_exclusion', null),
        if(has_mixed_overlap, 'mixed_overlap', null),
        if(is_more_than_served, 'more_than_served', null),
        if(has_unknown_feeder, 'unknown_feeder', null)
    ), ' ')) as rule
from checked
where flag_disagrees or has_unknown_exclusion or has_mixed_overlap or is_more_than_served or has_unknown_feeder
