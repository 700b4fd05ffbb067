-- later_days: one row with the number of days on which the file $file_id has outages after all that
-- its source had before, if the file $other reaches that last month too.
-- reads: files, outage_rows, row_warnings
with own as (
    from files where file_id = $file_id
),
rows as (
    from outage_rows
    anti join (from row_warnings where rule = 'stray_year') using (file_id, line)
    where source = (select source from own)
),
last_stored as (
    select max(start_local)::date as day from rows where file_id in (select file_id from files where position < (select position from own))
)
select count(distinct start_local::date)
from rows, last_stored
where file_id = $file_id and start_local::date > day and (select last_day from files where file_id = $other) >= date_trunc('month', day)
