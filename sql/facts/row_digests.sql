-- row_digests: one row per month of the calendar or with outages, with a digest of its current rows.
with by_file as (
    select date_trunc('month', start_local)::date as month, file_id, count(*) as rows, bit_xor(hash(line)) as lines
    from current_outages
    group by all
)
select month, coalesce(sum(rows), 0)::bigint as rows, sum(hash(file_id, meta.value, rows, lines)) as digest
from calendar
full join by_file using (month)
left join meta on meta.key = 'stored ' || file_id
group by month
