-- Rows that are split among months, and whose parts do not add up to the whole.
select file_id, line
from (
    select file_id, line, sum(customers_interrupted) as customers, sum(all_minutes) as minutes from split_amounts group by all
) as parts
left join amounts using (file_id, line)
where not coalesce(parts.customers = customers_interrupted and abs(minutes - all_minutes) <= 1e-9 * (1 + all_minutes), false)
