-- row_digests: one row per month of the calendar or with outages, with a digest of its current rows.
select month, coalesce(sum(rows), 0)::bigint as rows, sum(hash(file_id, meta.value, rows, lines)) as digest
from calendar
full join file_rows using (month)
left join meta on meta.key = 'stored ' || file_id
group by month
