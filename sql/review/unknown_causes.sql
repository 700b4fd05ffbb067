-- unknown_causes: one row per wording of a cause that has no class, for the $most largest.
-- reads: cause_classes, wordings
select cause, sum(customer_minutes) as customer_minutes, min(month) as first_month, max(month) as last_month, count(*) over () as wordings
from wordings
semi join (from cause_classes where cause_class is null) using (cause)
where is_planned is not true
group by cause
having sum(customer_minutes) > 0
order by 2 desc, 1
limit $most
