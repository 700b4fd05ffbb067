-- own_warnings: one row per line and warning that the log being merged raises by itself.
-- reads: alike_rows, arriving, delivery, duplicate_lines, file_months, fully_checked_outages, staged_days
-- reads: outage_rows, replacements, row_warnings, swapped_lines, unchanged
-- empty unless: exists (from fully_checked_outages where warnings is not null) or exists (from alike_rows)
--     or exists (from swapped_lines) or exists (from file_months where is_stray_year)
--     or exists (from staged_days, delivery where day > arrived_at)
with shifted as (
    -- Rows with different ids are different outages. With no ids, round times and lone customers
    -- coincide by chance.
    select
        line,
        minutes_between(lag(start_local) over alike, start_local) between 60 and 14 * 60
            and (outage_id is not null or epoch(start_local) % 300 != 0 and customers_affected > 1 and feeder_key is not null)
            as is_shifted
    from alike_rows
    where duration_minutes > 0
    window alike as (partition by likeness, duration_minutes, outage_id order by start_local, line)
),
doubtful_days as (
    select day
    from staged_days, delivery
    where is_usable
        and (date_trunc('month', day) in (select month from file_months where is_stray_year) or day > arrived_at)
),
raised as (
    select line, unnest(string_split(warnings, ' ')) as rule from fully_checked_outages
    union all
    select line, 'identical_rows' from duplicate_lines
    union all
    select line, 'day_month_swap' from swapped_lines
    union all
    select line, 'shifted_hours' from shifted where is_shifted
    union all
    select line, 'stray_year'
    from (from arriving where start_local::date in (select day from doubtful_days)), delivery
    where (date_trunc('month', start_local) in (select month from file_months where is_stray_year)
            or start_local > delivery.arrived_at + interval 1 day)
        -- A correction of an outage that was stored under that month is no stray.
        and (line, date_trunc('month', start_local)) not in (
            select (replacements.line, date_trunc('month', old.start_local))
            from replacements
            join outage_rows as old on (old.file_id, old.line) = (old_file_id, old_line)
            anti join (from row_warnings where rule = 'stray_year') as stray on (stray.file_id, stray.line) = (old.file_id, old.line)
            where replacements.file_id = (select file_id from delivery) and replacements.line is not null
        )
)
select delivery.file_id, delivery.file_id as of_file_id, line, rule
from raised
cross join delivery
anti join unchanged using (line)
anti join (from fully_checked_outages where rule is not null) as unused on unused.line = raised.line and raised.rule != 'day_month_swap'
