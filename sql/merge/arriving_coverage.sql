-- arriving_coverage: the months that the log being merged covers. Single rows, such as POSTs,
-- never make complete a month that a file has covered. Where a source sends nothing but single rows,
-- each of its months is complete once rows arrive after that month has ended.
-- reads: arriving, coverage, delivery, file_months, files, fully_checked_outages
with months_of_single_rows as (
    select source, date_trunc('month', start_local)::date as month from arriving where (select rows_only from delivery)
    union
    select coverage.source, month
    from coverage
    semi join (from files where rows_only) using (file_id)
    semi join arriving using (source)
    group by all
    having not bool_or(is_complete)
),
months_of_files as (
    select source, month from coverage semi join (from files where not rows_only) using (file_id)
)
select file_id, source, month, is_complete from file_months, delivery where not rows_only or has_covers
union all
select
    file_id,
    months_of_single_rows.source,
    month,
    month + interval 1 month <= arrived_at and (months_of_single_rows.source, month) not in (select (source, month) from months_of_files)
        and not exists (from fully_checked_outages where origin is not null)
from months_of_single_rows, delivery
where rows_only
