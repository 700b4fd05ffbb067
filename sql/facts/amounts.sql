-- amounts: one row per interruption, with nothing but its kind and the amounts that are summed.
select
    start_local,
    day,
    month,
    feeder_key,
    cause_class,
    is_planned,
    exclusion,
    customers_interrupted,
    customers_again,
    customer_minutes,
    tiu_customer_minutes,
    momentary_interruptions,
    momentary_event_customers,
    kva_interrupted,
    kva_minutes,
    (is_sustained and kva is null)::double as rows_without_kva,
    (is_sustained and customer_id is null and customers > 0)::double as rows_without_customer_id
from interruptions
