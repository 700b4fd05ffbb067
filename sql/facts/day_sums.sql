-- day_sums: one row per local day and kind of interruption, for the whole system.
select
    day,
    is_planned,
    exclusion,
    count(*) as rows,
    sum(customers_interrupted) as customers_interrupted,
    sum(customers_again) as customers_again,
    sum(customer_minutes) as customer_minutes,
    sum(momentary_interruptions) as momentary_interruptions
from interruptions
group by all
