-- vanished_feeders: the feeders in service that are absent from the latest customer table which
-- counts most feeders and brings a new one. They may have been renamed.
-- reads: counts, feeders
with spans as (
    select feeder_key, min(from_month) as first_month, max(from_month) as last_month,
        arg_max(customers_served, from_month) as customers_served
    from counts
    where feeder_key is not null
    group by feeder_key
),
full_counts as (
    select from_month
    from counts
    join spans using (feeder_key)
    group by from_month
    having bool_or(from_month = first_month) and 2 * count(*) > (select count(*) from spans)
)
select feeder
from spans
join feeders using (feeder_key)
where customers_served > 0 and last_month < (select max(from_month) from full_counts)
