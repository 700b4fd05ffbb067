-- nearby_rows: the stored rows that the log being merged could bear on: those of its months and of the
-- 60 days around them, and those with a mistyped year. Of other sources, only those of its own days.
-- reads: file_months, row_warnings, staged_days, stored_outages
-- kept: temp table
-- empty unless: exists (from earlier_files where kind = 'outages')
with months as (
    select (month + to_months(step::integer))::date as month from file_months, range(-3, 4) as steps(step)
),
bounds as (
    select min(month) - 61 as first_day, last_day(max(month)) + 61 as last_day from file_months
),
near as (
    from stored_outages
    where start_local < (select last_day from bounds)
        and (start_local >= (select first_day from bounds) and date_trunc('month', start_local) in (from months)
            or $is_cut_by_end and plus_minutes(start_local, duration_minutes) >= (select first_day from bounds))
),
chosen as (
    from near
    union all
    from stored_outages
    semi join (from row_warnings where rule = 'stray_year') using (file_id, line)
    anti join near using (file_id, line)
)
select chosen.*, content_of(chosen) as content, cut_moment(chosen) as moment, cut_clock(chosen) as clock
from chosen
where source = $source or start_local::date in (select day + step::integer from staged_days, range(-1, 2) as steps(step))
