-- marked_months: one row per source and month for which the log itself says what is a major event, or a
-- reinterruption, so that a row with no mark is none. It does if a file of that month has a column
-- for it, unless no row was ever marked. A column of exclusions marks critical days if it has that code,
-- or others of the regulator's. A threshold or days that the user gives decide the rows with no mark.
-- reads: coverage, exclusion_codes, files, wordings
-- kept: table
-- empty unless: exists (from wordings where major_event_marks + reinterruption_marks > 0)
--     or $major_method = 'critical-days'
with in_use as (
    select
        exists (from wordings where major_event_marks > 0) as has_major_events,
        exists (from wordings where reinterruption_marks > 0) as has_reinterruptions,
        $major_method = 'critical-days'
            and exists (from exclusion_codes where code = 'critical_day' or is_regulators) as has_critical_days
),
read_files as (
    select file_id, json_keys(delivery, '$.reading.columns') as fields from files
)
select
    source,
    month,
    $major_method not in ('given-threshold', 'given-days') and bool_or(
        has_major_events and list_has_any(fields, ['major_event', 'not_major_event'])
        or has_critical_days and list_contains(fields, 'exclusion')
    ) as marks_major_events,
    bool_or(has_reinterruptions and list_contains(fields, 'reinterruption')) as marks_reinterruptions
from coverage
join read_files using (file_id)
cross join in_use
-- A few stray rows speak for their month only if no file has more of it.
semi join (
    select file_id, month from coverage qualify days is distinct from 0 or max(days) over (partition by source, month) = 0
) using (file_id, month)
group by source, month
having marks_major_events or marks_reinterruptions
