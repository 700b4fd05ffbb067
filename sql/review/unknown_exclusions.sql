-- unknown_exclusions: one row per wording of an exclusion that was not understood.
-- reads: current_outages, flagged_interruptions, rule_warnings
select exclusion as wording, count(*) as count, sum(customer_minutes) as customer_minutes, min(month) as first_month, max(month) as last_month
from flagged_interruptions
semi join (from rule_warnings where rule = 'unknown_exclusion') using (file_id, line)
join (select file_id, line, exclusion from current_outages) using (file_id, line)
group by exclusion
