-- undated_counts: one row per undated table whose counts differ from those that came before it, with
-- the sum of its counts that differ, and of what those feeders had before.
-- reads: count_tables
with prior as (
    select
        later.file_id,
        earlier.feeder_key,
        earlier.level,
        arg_max(earlier.customers_served, (coalesce(earlier.month, date '0001-01-01'), earlier.position)) as customers_served,
        bool_and(earlier.month is not null) as is_dated,
        arg_max(earlier.file_id, earlier.position) as other_file_id
    from (select distinct file_id, position from count_tables where month is null) as later
    join count_tables as earlier on earlier.position < later.position
    group by all
),
compared as (
    select own.file_id, own.feeder_key, own.feeder, own.customers_served, prior.customers_served as before, is_dated
    from (from count_tables where month is null) as own
    left join prior on prior.file_id = own.file_id and prior.feeder_key is not distinct from own.feeder_key
    -- The system's first count says nothing against its feeders', nor a zone's.
    semi join prior as any_before on any_before.file_id = own.file_id and any_before.level = own.level
)
select
    file_id,
    count(before) > 0 as has_known_feeders,
    bool_and(is_dated) as follows_dated_counts,
    count(*) filter (customers_served is distinct from before) as count,
    sum(customers_served) filter (customers_served is distinct from before) as customers,
    coalesce(sum(before) filter (customers_served is distinct from before), 0) as before,
    (select max(other_file_id) from prior where prior.file_id = compared.file_id) as other_file_id
from compared
group by file_id
having count > 0
