-- chosen_sums: `group_sums` of the `chosen_rows` alone, by their `attribute` too.
-- reads: chosen_rows, month_parts
-- kept: temp table
select
    feeder_key, zone, substation, month, is_major, is_planned, exclusion, cause_class, attribute,
    {{ for field in fields.GROUP_FIELDS: "{field.name}", }}
    {{ for name in indices.STORED_SUMS: sum({name}) as {name}, }}
from month_parts
join chosen_rows using (file_id, line)
group by all
