-- workspace_doubts: one row with what is doubtful about the months from $first_month to
-- $last_month, the customer counts and the wordings. It has no row if there is no such month.
-- reads: cause_classes, day_sums, marked_rows, marks, rules, system_months, wordings
with months as (
    from system_months, rules where month between $first_month and $last_month
),
unclassed as (
    select cause, sum(rows) as rows
    from wordings
    semi join (from cause_classes where cause_class is null) using (cause)
    where is_planned is not true
    group by cause
)
select
    list(month order by month) filter (is_partial) as partial_months,
    list(month order by month) filter (not is_covered and not has_totals) as uncovered_months,
    list(month order by month) filter (is_covered and customers_served is null) as uncounted_months,
    list({
        'month': month,
        'customers': customers_served,
        'is_setting': given_customers != customers_served,
        'other': if(given_customers != customers_served, given_customers, feeders_customers)
    } order by month) filter (
        is_covered and (given_customers != customers_served or abs(feeders_customers - customers_served) > 0.5)
    ) as disagreeing_counts,
    (select list(distinct exclusion) from day_sums) as exclusions_seen,
    exists (from day_sums where is_planned) or exists (from wordings where is_planned is not null) as marks_planned,
    (select list(cause order by rows desc, cause) from unclassed) as unclassed_causes,
    (
        select list(coalesce(outage_id, first_start::date::varchar) order by entry)
        from marks
        where file_id is null and entry not in (select unnest(entries) from marked_rows)
    ) as idle_exclusions
from months
having count(*) > 0
