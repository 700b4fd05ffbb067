-- vanished_feeders: one row per feeder in service that a newer table of counts lacks, though that
-- lists others of the feeder's last table, and is at least half as long. It comes with the table's
-- new feeder whose count is nearest to its own, if one is within a fifth.
-- reads: count_tables, counts, current_customers, feeders
with listed as (
    select count_tables.*, hash(file_id, month) as table_id from count_tables where level = 'feeder'
),
tables as (
    select table_id, file_id, position, month, count(*) as size from listed group by all
),
last_seen as (
    select feeder_key, arg_max(table_id, (if(is_undated, null, month), position)) as table_id
    from (select listed.*, bool_or(month is null) over (partition by feeder_key) as is_undated from listed)
    group by feeder_key
),
in_service as (
    select feeder_key, arg_max(customers_served, from_month) as customers
    from counts
    semi join current_customers using (feeder_key)
    group by feeder_key
    having customers > 0
),
followers as (
    select old.table_id, arg_min(new.table_id, (new.month, new.position)) as new_table_id
    from (from tables semi join last_seen using (table_id)) as old
    join tables as new on coalesce(new.month > old.month, new.position > old.position) and 2 * new.size >= old.size
    where exists (
        from listed as one
        join listed as other using (feeder_key)
        where one.table_id = old.table_id and other.table_id = new.table_id
    )
    group by old.table_id
),
vanished as (
    select feeder_key, feeder, customers, new_table_id
    from last_seen
    join in_service using (feeder_key)
    join followers using (table_id)
    join feeders using (feeder_key)
),
newcomers as (
    select feeder_key, feeder, customers_served, table_id
    from listed
    qualify row_number() over (partition by feeder_key order by month nulls first, position) = 1
),
pairs as (
    select vanished.feeder_key, newcomers.feeder as new_name, abs(customers_served - customers) as gap
    from vanished
    join newcomers on newcomers.table_id = new_table_id and abs(customers_served - customers) <= customers / 5
    qualify row_number() over (partition by newcomers.feeder_key order by gap, vanished.feeder_key) = 1
)
select file_id, month, feeder, customers, (select arg_min(new_name, (gap, new_name)) from pairs where pairs.feeder_key = vanished.feeder_key) as new_name
from vanished
join tables on tables.table_id = new_table_id
order by position, month, feeder
