-- count_tables: one row per feeder that a table of counts lists for a month, or with no month, be the
-- count new or the same as a stored one. A null feeder is the system, a zone or a substation.
-- reads: customer_rows, files, repeats
-- kept: temp table
select file_id, position, level, feeder_key, feeder, month, customers_served
from (
    select file_id, level, feeder_key, feeder, month, customers_served from customer_rows
    union all
    select repeats.file_id, level, feeder_key, feeder, month, customers_served
    from repeats
    join customer_rows on (customer_rows.file_id, customer_rows.line) = (old_file_id, old_line)
)
join files using (file_id)
where customers_served is not null
