-- completed_by_fix: the arriving lines that repeat an open row which a fix has since completed.
-- reads: arriving, delivery, earlier_files, outage_rows, stored_outages
-- kept: temp table
-- empty unless: exists (from outage_rows where duration_minutes is null)
select arriving.line, past.origin, fix.file_id as old_file_id, fix.line as old_line
from (
    select source, origin, content_of(open_row) as content
    from outage_rows as open_row
    semi join earlier_files using (file_id)
    where duration_minutes is null
) as past
join (from stored_outages where duration_minutes is not null) as fix using (origin)
join arriving on arriving.source = past.source and arriving.content = past.content
where not (select rows_only from delivery)
qualify row_number() over (partition by arriving.line order by fix.file_id, fix.line) = 1
