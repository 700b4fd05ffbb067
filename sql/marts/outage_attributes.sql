-- outage_attributes: one row per stored row and value that a file gives it for one of the attributes
-- $names. The latest `position` holds. A file that repeats a row gives it its values, and a fix keeps
-- those of the line that it corrects.
-- reads: files, outage_rows, repeats, row_attributes
with given as not materialized (
    from row_attributes join (select file_id, position from files) using (file_id) where list_contains($names, name)
),
fixes as (
    select file_id, line, regexp_extract(origin, '^F(\d+)-\w+-L(\d+)$', ['file_id', 'line']) as corrected
    from outage_rows
    where origin is not null
)
select file_id, line, name, value, position from given
union all
select old_file_id, old_line, name, value, position from given join repeats using (file_id, line)
union all
select fixes.file_id, fixes.line, name, value, position
from fixes
join given on given.file_id = try_cast(corrected.file_id as integer) and given.line = try_cast(corrected.line as integer)
