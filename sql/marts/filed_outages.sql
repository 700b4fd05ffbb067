-- filed_outages: one row per row of `period_outages` that starts from $first_month, or that adds to
-- `scoped_rows` all the same, with how it counted and what it added. No customer is named.
-- reads: period_outages, scoped_rows
with added as (
    select
        file_id,
        line,
        max(weight) as weight,
        sum(customers_interrupted) as customers_interrupted,
        sum(customer_minutes) as customer_minutes,
        sum(counted_customers) as counted_customers,
        sum(counted_minutes) as counted_minutes,
        sum(ratio(scoped_rows.counted_customers, served_in(month_customers, $customers_served::double))) as saifi,
        sum(ratio(scoped_rows.counted_minutes, served_in(month_customers, $customers_served::double))) as saidi_minutes
    from scoped_rows
    group by file_id, line
)
select
    listed.* exclude (customer_id, row_id, unless_in_kva, customers_interrupted, customer_minutes),
    case
        when state = 'void' then 'void'
        when weight is null then 'open'
        when weight = 0 then 'left_out'
        when not sustained then 'momentary'
        when weight < 1 or counted_customers < added.customers_interrupted then 'part'
        else 'whole'
    end as counted,
    coalesce(added.customers_interrupted, 0) + unless_in_kva as customers_interrupted,
    coalesce(added.customer_minutes, 0) + unless_in_kva as customer_minutes,
    coalesce(counted_customers, 0) + unless_in_kva as counted_customers,
    coalesce(counted_minutes, 0) + unless_in_kva as counted_minutes,
    coalesce(saifi, ratio(0, $customers_served::double)) as saifi,
    coalesce(saidi_minutes, ratio(0, $customers_served::double)) as saidi_minutes
from (select *, if(customers_affected is null, null, 0) as unless_in_kva from period_outages) as listed
left join added using (file_id, line)
where start >= $first_month::date or weight is not null
