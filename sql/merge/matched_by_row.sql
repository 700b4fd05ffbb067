-- matched_by_row: the stored rows that single rows, such as fixes, take the place of.
-- reads: arriving, earlier_files, fully_checked_outages, shadows, stored_outages
-- kept: temp table
with stored as not materialized (
    select outages.*, content_of(outages) as content from stored_outages as outages
),
new_rows as (
    -- Neither a fix nor a new version of a row with a row_id.
    from arriving
    anti join stored using (source, row_id)
    where line not in (select line from fully_checked_outages where origin is not null)
),
completed as (
    -- One row completes one open row, by preference that with the same number of customers.
    select stored.file_id, stored.line
    from stored
    join (
        select source, outage_id, feeder_key, start_local, count(*) as rows, list(customers_affected) as counts,
            bool_or(row_id is null) as has_unnamed
        from new_rows
        where duration_minutes is not null and content_without_id not in (select content from stored)
        group by all
    ) as ended on (ended.source, ended.outage_id, ended.feeder_key, ended.start_local)
        is not distinct from (stored.source, stored.outage_id, stored.feeder_key, stored.start_local)
    where stored.duration_minutes is null and (stored.row_id is null or ended.has_unnamed)
    qualify row_number() over (
        partition by stored.source, stored.outage_id, stored.feeder_key, stored.start_local
        order by not list_contains(ended.counts, stored.customers_affected), stored.file_id, stored.line
    ) <= ended.rows
)
select file_id, line from stored semi join arriving using (origin)
union
select file_id, line from stored semi join arriving using (source, row_id)
union
select file_id, line
from stored
semi join (
    select old_file_id as file_id, old_line as line
    from shadows
    semi join earlier_files using (file_id)
    semi join arriving using (origin)
) using (file_id, line)
union
from completed
union
-- A row repeats a stored one that has no row_id, and may give it one.
select file_id, line
from stored
join (select source, content_without_id as content, count(*) as rows from new_rows group by all) as repeated using (source, content)
qualify row_number() over (partition by content order by file_id, line) <= repeated.rows
