-- log_records: one row saying which kinds of outage the log tells apart. Momentary interruptions are
-- recorded from the first month of the first file that has one, or that is among the $flagged.
-- reads: coverage, day_sums
with first_momentary as (
    select min(month) as month from day_sums where momentary_interruptions > 0
),
recording_files as (
    select file_id from coverage semi join first_momentary using (month)
    union
    select unnest($flagged::integer[])
)
select
    least((from first_momentary), (select min(month) from coverage semi join recording_files using (file_id)))
        as momentaries_from,
    exists (from day_sums where is_planned) as has_planned,
    exists (from day_sums where cause_class not in ('unknown', 'planned')) as has_causes,
    exists (from day_sums where exclusion is not null) as has_exclusions
