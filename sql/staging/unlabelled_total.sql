-- unlabelled_total: the first or last count of a table, if it is the sum of the others. Among three round
-- numbers that is likely chance.
-- reads: staged_customers
select coalesce(feeder, substation, zone) as name
from staged_customers
where rule is null and level != 'system' and month is not distinct from (select max(month) from staged_customers)
qualify 2 * customers_served = sum(customers_served) over () and line in (min(line) over (), max(line) over ())
    and (count(*) filter (customers_served > 0) over () > 3 or count(*) over () = 3 and customers_served % 100 != 0)
