-- rule_warnings: one row per row and warning that depends on the settings or the customer counts.
with checked as (
    select
        file_id,
        line,
        judged.month,
        flag_disagrees,
        has_unknown_exclusion,
        has_mixed_overlap,
        customers > coalesce(nullif(own.customers_served, 0), system.customers_served) as is_more_than_served,
        judged.feeder_key is not null and coalesce(own.customers_served, 0) = 0
            and exists (from counts where feeder_key is not null) as has_unknown_feeder
    from judged_outages as judged
    left join (from counts where from_month <= $last_month::date and until_month > $first_month::date) as own
        on own.feeder_key = judged.feeder_key and judged.month >= own.from_month and judged.month < own.until_month
    join system_months as system on system.month = judged.month
    where in_months(start_local, $first_month, $last_month)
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
