-- recorded: one row saying which of the optional fields the log records at all.
-- reads: customer_days, day_sums
select
    {{ for sum in indices.FIRST_SUM_OF_EACH_FIELD: exists (from day_sums where {sum.name} > 0) as has_{sum.needs_field}, }}
    exists (from customer_days) as has_customer_ids
