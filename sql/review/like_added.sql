-- like_added: one row per outage that an analyst added and a source's row that is like it: with its id,
-- or on its feeder within an hour and with from half to twice its customers.
-- reads: analyst_rows, current_outages, files
with added as (
    select analyst_rows.*, unnest([start_local::date - 1, start_local::date, start_local::date + 1]) as day
    from analyst_rows
    where file_id = 0 and not is_void
)
select
    added.line as entry,
    concat_ws(', ', added.outage_id, added.feeder, strftime(added.start_local, '%Y-%m-%d %H:%M')) as example,
    date_trunc('month', added.start_local)::date as month,
    coalesce(added.stated_customer_minutes, added.customers_affected * added.duration_minutes, 0) as customer_minutes,
    files.source,
    name as file,
    delivered.line,
    delivered.start_local as start,
    coalesce(delivered.outage_id, delivered.start_local::varchar) as outage
from added
join current_outages as delivered on delivered.start_local::date = day
join files on files.file_id = delivered.file_id
where delivered.outage_id = added.outage_id
    or coalesce(delivered.feeder_key = added.feeder_key, true) and abs(date_diff('minute', delivered.start_local, added.start_local)) <= 60
        and delivered.customers_affected between added.customers_affected / 2 and added.customers_affected * 2
qualify row_number() over (partition by added.line order by abs(delivered.customers_affected - added.customers_affected), position, delivered.line) = 1
