-- file_rows: one row per file and month in which it has current rows, with a digest of them.
select
    date_trunc('month', start_local)::date as month,
    file_id,
    count(*) as rows,
    bit_xor(hash(line)) as lines
from current_outages
group by all
