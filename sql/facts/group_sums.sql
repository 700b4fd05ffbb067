-- group_sums: `monthly_sums` by cause too, and by each field that can be grouped by. It would be
-- nearly as large as the log, so it is worked out when it is asked for.
-- reads: month_parts
-- kept: view
select
    feeder_key,
    zone,
    substation,
    month,
    is_major,
    is_planned,
    exclusion,
    cause_class,
    {{ for field in fields.GROUP_FIELDS: "{field.name}", }}
    {{ for name in indices.STORED_SUMS: sum({name}) as {name}, }}
from month_parts
group by all
