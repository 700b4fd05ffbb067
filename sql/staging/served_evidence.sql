-- served_evidence: one row per kind of place that a log's column of customers served could be of, with
-- the share of rows that agree with the others of their place and month, and how many places there are.
-- reads: all_cells, parsed_outages
with sampled as (
    select
        customers_served_number as served,
        customers_affected_number as affected,
        date_trunc('month', start_clock) as month,
        unnest(['system', 'zone', 'substation', 'feeder']) as level,
        unnest(['', coalesce(zone_code, zone), substation, if(feeder is null, null, concat(substation, '/', feeder))]) as place
    from parsed_outages
    where customers_served_number > 0 and line % (select 1 + count(*) // 200000 from all_cells) = 0
)
select level, count(*) as rows, count(distinct place) as places, avg(agrees::integer) as agreement
from (
    select *, abs(served / mode(served) over (partition by level, place, month) - 1) < 0.03 and coalesce(served >= affected, true) as agrees
    from sampled
    where place is not null
)
group by level
