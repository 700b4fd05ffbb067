-- left_out: one row per rule, with what it takes from the system's sums. It reads `scoped_rows`.
-- reads: scoped_rows
with parts as (
    select file_id, line, month_customers, left_out_by as rule,
        (1 - weight) * customers_interrupted as customers, (1 - weight) * customer_minutes as minutes
    from scoped_rows
    where left_out_by is not null and is_sustained
    union all
    select file_id, line, month_customers, 'reinterruption', weight * customers_again, 0
    from scoped_rows
    where customers_again > 0 and weight > 0
)
select
    rule,
    count(distinct (file_id, line)) as rows,
    sum(customers) as customers_interrupted,
    sum(minutes) as customer_minutes,
    sum(ratio(customers, served_in(month_customers, $customers_served::double))) as saifi,
    sum(ratio(minutes, served_in(month_customers, $customers_served::double))) as saidi_minutes
from parts
group by rule
order by customer_minutes desc, rule
