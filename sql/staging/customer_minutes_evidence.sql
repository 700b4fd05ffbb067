-- customer_minutes_evidence: one row saying whether most of the stated customer-minutes only repeat
-- the duration, whether most are under a minute a customer, and what share of customers times
-- duration they usually are. A sample of rows shows a majority.
-- reads: all_cells, parsed_outages
with sampled as (
    select
        stated_customer_minutes as stated,
        customers_affected_number as customers,
        coalesce(minutes_between(start_clock, end_clock), stated_minutes) as minutes
    from parsed_outages
    where line % (select 1 + count(*) // 200000 from all_cells) = 0
)
select
    avg((abs(stated - minutes) <= least(1 + minutes / 100, minutes / 4))::integer)
        filter (customers > 1 and minutes > 0) > 0.5 as repeats_duration,
    avg((stated < customers)::integer) filter (stated > 0 and minutes > 10) > 0.5 as is_too_small,
    quantile_cont(stated / customers / minutes, [0.25, 0.75]) filter (stated > 0 and customers > 0 and minutes > 0) as shares
from sampled
