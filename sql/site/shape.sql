-- shape: one row with the counts that decide how the site's data is split, and feeders are ranked.
-- reads: cause_classes, site_members, system_months, zone_names
select
    count(distinct feeder) as feeders,
    (select count(distinct name) from zone_names) as zones,
    count(distinct feeder) filter (is_counted) as counted_feeders,
    (select bool_and(customers_served is not null) from system_months where is_covered) as has_total,
    (select count(*) from cause_classes) as wordings
from site_members
