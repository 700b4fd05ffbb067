-- shape: one row with the counts that decide how the site's data is split, and feeders are ranked.
-- reads: cause_classes, site_members, system_months
select
    count(distinct feeder) as feeders,
    count(distinct zone) as zones,
    count(distinct feeder) filter (is_counted) as counted_feeders,
    (select bool_and(customers_served is not null) from system_months where is_covered) as has_total,
    (select count(*) from cause_classes) as wordings
from site_members
