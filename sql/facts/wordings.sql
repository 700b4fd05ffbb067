-- wordings: one row per month and way in which its current rows word a cause and an exclusion,
-- with how many of them are marked, either way, as to major events and reinterruptions.
-- reads: current_outages, detailed_causes
-- kept: monthly
select date_trunc('month', start_local)::date as month, coalesce(detailed_cause, cause) as cause, exclusion, is_planned, count(*) as rows,
    count(is_major_event) as major_event_marks, count(is_reinterruption) as reinterruption_marks,
    sum(coalesce(stated_customer_minutes, customers_affected * duration_minutes)) as customer_minutes
from current_outages
left join (select file_id, line, detailed_cause from detailed_causes) using (file_id, line)
where in_months(start_local, $first_month, $last_month)
group by all
