-- flagged_interruptions: one row per interruption that has a warning.
-- reads: judged_outages, row_warnings, rule_warnings
-- kept: monthly
-- empty unless: exists (from row_warnings) or exists (from rule_warnings)
select file_id, line, month, outage_id, feeder_key, start_local, duration_minutes, customers, cause,
    if(is_sustained, all_minutes, 0) as customer_minutes
from judged_outages
semi join (
    select of_file_id as file_id, line from row_warnings
    union all
    select file_id, line from rule_warnings where month between $first_month::date and $last_month::date
) using (file_id, line)
where in_months(start_local, $first_month, $last_month)
