-- joined_files: the files that must be merged again when `new_keys` make two feeders one, since they
-- have rows that could now replace or repeat those of the other name.
-- reads: customer_rows, files, new_keys, outage_rows, repeats, set_aside
with members as (
    select old_key as feeder_key, new_key from new_keys union select new_key, new_key from new_keys
),
keyed as (
    select file_id, line, feeder_key, new_key, unnest([outage_id, date_trunc('minute', start_local)::varchar]) as key
    from (
        select file_id, line, feeder_key, outage_id, start_local from outage_rows
        union all
        select file_id, line, feeder_key, outage_id, start_local from set_aside
    )
    join members using (feeder_key)
    union all
    select file_id, line, feeder_key, new_key, concat('count of ', month) from customer_rows join members using (feeder_key)
),
clashing as (
    select file_id, line from keyed where key is not null qualify count(distinct feeder_key) over (partition by new_key, key) > 1
)
select file_id from clashing
union
select file_id from repeats where (old_file_id, old_line) in (select (file_id, line) from clashing)
union
select file_id from set_aside semi join members using (feeder_key) semi join (from files where kind != 'outages') using (file_id)
union
select file_id from files where kind in ('predictions', 'totals')
