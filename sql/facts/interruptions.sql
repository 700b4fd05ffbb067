-- interruptions: one row per current row that has ended, with what it adds to each sum.
select
    judged.*,
    if(is_sustained, customers, 0) as customers_interrupted,
    coalesce(again.customers_again, 0) as customers_again,
    if(is_sustained, all_minutes, 0) as customer_minutes,
    if(is_sustained or not rules.tiu_sustained_only, all_minutes, 0) as tiu_customer_minutes,
    if(is_sustained, 0, customers * operations) as momentary_interruptions,
    if(is_sustained or repeats.line is not null, 0, customers) as momentary_event_customers,
    if(is_sustained, kva, 0) as kva_interrupted,
    -- Stated customer-minutes mean a staged restoration, which the load is taken to follow.
    if(is_sustained, kva * coalesce(ratio(all_minutes, customers), duration_minutes), 0) as kva_minutes
from judged_outages as judged
cross join rules
left join (select file_id, line from momentary_repeats group by all) as repeats using (file_id, line)
left join reinterruptions as again using (file_id, line)
