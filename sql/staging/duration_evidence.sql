-- duration_evidence: one row for a duration column that names no unit: how many bare numbers it
-- holds, and the minutes for each of its units, by the start and end or else by the customer-minutes.
-- reads: parsed_outages
select
    count(*) filter (duration_number != 0) as bare_numbers,
    coalesce(
        median(minutes_between(start_clock, end_clock) / duration_number) filter (duration_number > 0 and end_clock > start_clock),
        median(stated_customer_minutes / customers_affected_number / duration_number)
            filter (duration_number > 0 and customers_affected_number > 1 and stated_customer_minutes > 0)
    ) as minutes_per_unit
from parsed_outages
