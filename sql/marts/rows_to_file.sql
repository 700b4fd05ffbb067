-- rows_to_file: `scoped_rows` in the columns that a closed period freezes, and is later compared in.
-- kept: temp table
select
    file_id, file, line, outage_id, feeder, feeder_key, customer_id, start_local, duration_minutes, customers,
    all_minutes, operations, kva, is_sustained, left_out_by, exclusion_reason, weight, counted_customers,
    counted_minutes, momentary_event_customers, zone
from ({{ marts/scoped_rows }})
