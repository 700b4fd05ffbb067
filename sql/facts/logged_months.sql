-- logged_months: one row per month that a log covers, or that holds outages which an analyst added.
-- It is complete if every source that was active then has completed it.
-- reads: added_months, rules, source_months
-- kept: table
with sources as (
    select
        source,
        coalesce(min(month) filter (is_complete), min(month)) as first_month,
        if(list_contains(any_value(rules.retired_sources), source), max(month), date '9999-12-01') as last_month
    from source_months, rules
    group by source
)
select
    months.month,
    coalesce(bool_or(own.is_complete), false)
        and bool_and(coalesce(own.is_complete, months.month not between first_month and last_month)) as is_complete
from (select distinct month from source_months) as months
cross join sources
left join source_months as own on own.month = months.month and own.source = sources.source
group by months.month
union all
from added_months anti join source_months using (month)
