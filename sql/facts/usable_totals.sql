-- usable_totals: one row per earlier total and month of its period, unless a log has completed one
-- of those months. A month's total `is_figure` before its days', and a year's unless each of its months has one.
-- reads: current_totals, logged_months, rules
-- kept: table
-- empty unless: exists (from total_rows)
with spans as (
    select
        current_totals.*,
        if(grain = 'year', make_date(year(first_day), year_starts_in_month, 1), date_trunc('month', first_day)::date) as first_month,
        if(grain = 'year', 12, 1) as months
    from current_totals, rules
),
spread as (
    select spans.*, (first_month + to_months(unnest(range(months))::integer))::date as month from spans
),
ranked as (
    select
        spread.*,
        bool_or(grain = 'month') over same_month as has_months,
        bool_or(grain != 'year') over same_month as has_finer
    from spread
    window same_month as (partition by feeder_key, month)
)
select
    * exclude (has_months, has_finer),
    case grain when 'day' then not has_months when 'year' then not bool_and(has_finer) over own else true end as is_figure
from ranked
window own as (partition by file_id, line)
qualify not bool_or(month in (select month from logged_months where is_complete)) over own
