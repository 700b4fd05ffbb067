-- site_groups: the indices of the system, of each zone and of each substation, with their periods.
-- reads: site_periods, site_substation, site_system, site_zone
-- kept: temp view
from (
    select 'system' as level, * from site_system
    union all select 'zone', * from site_zone
    union all select 'substation', * from site_substation
)
join site_periods using (period)
where name is not null
