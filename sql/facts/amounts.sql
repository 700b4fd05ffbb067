-- amounts: one row per current row that has ended, with what it adds to each sum. The sums are
-- declared in relreport/domain/indices.py.
-- reads: judged_outages, momentary_repeats, reinterruptions, rules
-- kept: view
select
    judged.*,
    repeats.line is not null as is_within_sequence,
    case when is_reinterruption is null then coalesce(again.customers_again, 0)
        when is_reinterruption and is_sustained and not rules.count_reinterruptions then customers else 0 end as customers_again,
    {{ for sum in indices.SUMS: {sum.per_row} as {sum.name}, }}
    {{ for sum in indices.FIRST_SUM_OF_EACH_FIELD:
    (is_sustained and {sum.needs_field} is null)::double as rows_without_{sum.needs_field}, }}
    (lacks_customers is not null)::double as rows_without_customers,
    (is_sustained and customer_id is null and customers > 0)::double as rows_without_customer_id
from judged_outages as judged
cross join rules
-- Joined as groupings, these are skipped by a query that needs none of their columns.
left join (select file_id, line from momentary_repeats group by all) as repeats using (file_id, line)
left join (select file_id, line, sum(customers_again) as customers_again from reinterruptions group by file_id, line)
    as again using (file_id, line)
