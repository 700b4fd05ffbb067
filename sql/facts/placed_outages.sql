-- placed_outages: one row per current row that has ended, with the place and time by which it may
-- join a reclosing sequence. Rows of one place have `key`s as far apart as their seconds.
-- reads: judged_outages
-- kept: view
select
    file_id,
    line,
    start_local,
    month,
    is_sustained,
    customers,
    epoch(start_instant) as second,
    hash(feeder_key, customer_id, section, if(section is null, customers, null)) as place,
    ((place >> 2)::bigint + epoch_us(start_instant) // 1000000 + (1::bigint << 40))::ubigint as key
from judged_outages
where not is_absorbed
