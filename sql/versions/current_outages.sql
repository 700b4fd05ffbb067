-- current_outages: one row per month and file, which changes whenever their current rows do. A
-- stored row never changes, so its line and its file's stamp stand for its content.
select month, file_id, meta.value as stamp, rows, lines
from (
    select date_trunc('month', start_local)::date as month, file_id, count(*) as rows, bit_xor(hash(line)) as lines
    from current_outages
    group by all
)
left join meta on meta.key = 'stored ' || file_id
union all
select date_trunc('month', start_local)::date, file_id, null, 0, hash(analyst_rows) from analyst_rows
