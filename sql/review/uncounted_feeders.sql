-- uncounted_feeders: one row per feeder that has outages but never a customer count, though others do.
-- reads: counts, feeders, flagged_interruptions, rule_warnings
select feeder, count(*) as count, sum(customer_minutes) as customer_minutes, min(month) as first_month, max(month) as last_month
from flagged_interruptions
semi join (from rule_warnings where rule = 'unknown_feeder') using (file_id, line)
anti join counts using (feeder_key)
join feeders using (feeder_key)
group by feeder
