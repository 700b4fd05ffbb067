-- Files whose rows are not each in exactly one state, or not all stored.
with stored as (
    select file_id, sum(lines) as rows
    from (
        select file_id, 1 as lines from outage_rows
        union all select file_id, lines from customer_rows
        union all select file_id, lines from prediction_rows
        union all select file_id, 1 from total_rows
        union all select file_id, 1 from cause_rows
    )
    group by file_id
),
aside as (
    select file_id, count(*) filter (state != 'open') as rows from set_aside group by file_id
)
select name as file
from files
left join stored using (file_id)
left join aside using (file_id)
where files.rows != accepted + open + rejected + already_stored + skipped
    or coalesce(stored.rows, 0) != accepted + open
    or coalesce(aside.rows, 0) != rejected + skipped
