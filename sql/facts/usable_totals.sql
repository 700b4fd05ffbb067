-- usable_totals: one row per earlier total and month of its period, unless a log has completed one
-- of those months. A month's total `is_figure` before its days', and those before the year's.
-- reads: current_totals, logged_months, rules
-- kept: table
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
    select spread.*, list_position(['month', 'day', 'year'], grain) as rank, min(rank) over (partition by feeder_key, month) as best
    from spread
)
select * exclude (rank, best), bool_and(rank = best) over own as is_figure
from ranked
window own as (partition by file_id, line)
qualify not bool_or(month in (select month from logged_months where is_complete)) over own
