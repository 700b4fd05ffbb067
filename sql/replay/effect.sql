-- effect: one row per row that the file $file_id stored or rejected (`sign` 1), or took out (-1). A row
-- that is itself gone by now has only its place. Rows with equal `content` can stand for each other.
-- reads: cause_rows, customer_rows, outage_rows, prediction_rows, replacements, set_aside, total_rows
with figures as (
    select file_id, line, 'customers' as kind, month::timestamp as start_local, hash(customer_rows.feeder_key, month, customers_served, kva_served, substation, zone, zone_code, parts) as content
    from customer_rows
    union all
    select file_id, line, 'predictions', null, hash(feeder_key, model, first_day, grain, customers_served, saifi, maifi, saidi_minutes)
    from prediction_rows
    union all
    select file_id, line, 'totals', null, hash(total_rows) from total_rows
    union all
    select file_id, line, 'causes', null, hash(cause, description, cause_class) from cause_rows
),
every_row as not materialized (
    select
        file_id, line, 'outages' as kind, hash(source, content_with_id(outage_rows, row_id)) as content, origin, source, outage_id,
        row_id, start_local, plus_minutes(start_local, duration_minutes) as end_local, customers_affected
    from outage_rows
    union all by name
    select file_id, line, 'rejected' as kind, hash(source, rule, fields, feeder_key) as content, origin, source, outage_id, start_local
    from set_aside
    where state = 'rejected'
    union all by name
    from figures
)
select 1 as sign, * from every_row where file_id = $file_id
union all
select -1, *
from (select old_file_id as file_id, old_line as line from replacements where file_id = $file_id)
left join every_row using (file_id, line)
