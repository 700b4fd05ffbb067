-- site_members: one row per feeder and span of `memberships` in which it has any month, from the first
-- of them. A null feeder stands for the outages that name none.
-- reads: feeder_months, memberships
-- kept: temp table
select
    any_value(months.feeder) as feeder,
    min(month) as since,
    any_value(spans.listed_zone) as zone,
    any_value(spans.listed_substation) as substation,
    bool_or(customers_served > 0) as is_counted
from feeder_months as months
left join memberships as spans on spans.feeder_key = months.feeder_key and month >= spans.since and month < until
group by months.feeder_key, spans.since
