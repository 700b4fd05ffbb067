-- count_totals: the totals row of a table of customer counts, if the table has one such row and one
-- month, and its feeders do not add up to it.
-- reads: staged_customers
select
    max(customers_served) filter (rule = 'totals') as total,
    sum(customers_served) filter (rule is null) as feeders
from staged_customers
having count(*) filter (rule = 'totals') = 1 and count(distinct month) <= 1 and total != feeders
    -- It may be the subtotal of one feeder or zone.
    and total not in (select sum(customers_served) from staged_customers where rule is null group by grouping sets (feeder_key, zone))
