-- arriving_coverage: the months that the log being merged covers. Single rows vouch for no month
-- that a file has covered. Where they are all that a source sends, each of its months is complete
-- once rows arrive after it has ended.
-- reads: arriving, coverage, delivery, file_months, files, fully_checked_outages
with fed as (
    select source, date_trunc('month', start_local)::date as month from arriving where (select rows_only from delivery)
    union
    select coverage.source, month
    from coverage
    semi join (from files where rows_only) using (file_id)
    semi join arriving using (source)
    group by all
    having not bool_or(is_complete)
),
filed as (
    select source, month from coverage semi join (from files where not rows_only) using (file_id)
)
select file_id, source, month, is_complete from file_months, delivery where not rows_only or has_covers
union all
select
    file_id,
    fed.source,
    month,
    month + interval 1 month <= arrived_at and (fed.source, month) not in (select (source, month) from filed)
        and not exists (from fully_checked_outages where origin is not null)
from fed, delivery
where rows_only
