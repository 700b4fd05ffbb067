-- order_stake: one row with what the file $file_id changes where it stands: its days, the lines that
-- have the warning $rule, and by how many customer-minutes the outages differ, one by one.
-- reads: files, outage_rows, replacements, row_warnings
with own as (
    from files where file_id = $file_id
),
changes as (
    select outage_rows.*, 1 as sign from outage_rows where file_id = $file_id
    union all
    select outage_rows.*, -1
    from outage_rows
    semi join (select old_file_id as file_id, old_line as line from replacements where file_id = $file_id) using (file_id, line)
),
outages as (
    select
        abs(sum(sign * coalesce(stated_customer_minutes, customers_affected * duration_minutes, 0))) as minutes,
        bool_or(sign < 0) or (select first_whole_day is not null from own) as is_in_doubt
    from changes
    group by coalesce(outage_id, start_local::varchar)
)
select
    first_day,
    last_day,
    (select coalesce(sum(minutes) filter (is_in_doubt), sum(minutes), 0) from outages) as customer_minutes,
    (select min(distinct line, 8) from row_warnings where file_id = $file_id and rule = $rule and line > 0) as lines,
    (select count(distinct line) from row_warnings where file_id = $file_id and rule = $rule and line > 0) as line_count
from own
