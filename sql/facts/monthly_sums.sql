-- monthly_sums: one row per feeder, month and kind of interruption. Every index divides these.
select
    feeder_key,
    date_trunc('month', day)::date as month,
    day in (select day from major_days) as is_major,
    cause_class,
    is_planned,
    exclusion,
    sum(customers_interrupted) as customers_interrupted,
    sum(customers_again) as customers_again,
    sum(customer_minutes) as customer_minutes,
    sum(tiu_customer_minutes) as tiu_customer_minutes,
    sum(momentary_interruptions) as momentary_interruptions,
    sum(momentary_event_customers) as momentary_event_customers,
    sum(kva_interrupted) as kva_interrupted,
    sum(kva_minutes) as kva_minutes,
    count(*) filter (is_sustained and kva is null)::integer as rows_without_kva,
    count(*) filter (is_sustained and customer_id is null and customers > 0)::integer as rows_without_customer_id
from interruptions
group by all
