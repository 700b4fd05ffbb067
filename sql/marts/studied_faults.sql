-- studied_faults: one row per sustained fault of the feeders and months in `studied`, outside major
-- event days. A fault on a section that cuts several feeders at once is one row, the longest.
-- reads: studied, studied_outages
select start_local, section, equipment, cause_class as cause, month(day) as month, longest_minutes / 60 as hours
from studied_outages as outages
semi join studied on studied.month = date_trunc('month', day)
    and (studied.feeder_key is null or studied.feeder_key = outages.feeder_key)
where not is_set_aside
qualify section is null
    or row_number() over (partition by section, start_local order by hours desc, outages.feeder_key) = 1
