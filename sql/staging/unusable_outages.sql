-- unusable_outages: one row per open row of the log, and per row that a rule sets aside, in
-- standard fields and forms, ready to be corrected. What could not be read stays as it was written.
-- reads: fields, fully_checked_outages
-- kept: temp view
select
    line,
    coalesce(checked.rule, 'open') as rule,
    json_object(
        {{ for field in fields.TEXTS_AS_READ: '{field.name}', written."{field.name}", }}
        {{ for field in fields.FLAGS_AS_READ: '{field.name}', checked.is_{field.name}::varchar, }}
        {{ for field in fields.NUMBERS_AS_READ: '{field.name}', listed_number(checked.{field.name}, written.{field.name}), }}
        'outage_id', written.outage_id,
        'feeder', written.feeder,
        'customer_id', written.customer_id,
        'start', coalesce(listed_time(start_clock, start_offset), nullif(concat_ws(' ', start, start_time), '')),
        'end', coalesce(listed_time(end_clock, end_offset), nullif(concat_ws(' ', "end", end_time), '')),
        'duration_minutes', listed_number(stated_minutes, duration),
        'customers_affected', listed_number(if(lacks_customers, null, checked.customers_affected), written.customers_affected),
        'customer_minutes', listed_number(stated_customer_minutes, customer_minutes),
        'exclusion', checked.exclusion
    ) as fields
from fully_checked_outages as checked
join fields as written using (line)
where checked.rule is not null or checked.duration_minutes is null
