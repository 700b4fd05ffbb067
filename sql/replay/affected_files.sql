-- affected_files: the files that might be merged otherwise because of the `differing_rows`, which
-- stand in one order of files and not in another.
-- reads: differing_rows, files, outage_rows, repeats, replacements, row_warnings, set_aside, shadows
with listed as not materialized (
    select file_id, line, source, outage_id, row_id, start_local, customers_affected from outage_rows
    union all by name
    select file_id, line, source, outage_id, start_local, hash(source, rule, fields, feeder_key) as content from set_aside
),
alike as (
    select file_id, line
    from listed
    semi join differing_rows as other on other.outage_id = listed.outage_id and other.source = listed.source
        and (coalesce(abs(date_diff('day', other.start_local, listed.start_local)) <= 61, true)
            or strftime(other.start_local, '%m-%d') = strftime(listed.start_local, '%m-%d'))
    union
    select file_id, line from listed semi join differing_rows using (source, row_id)
    union
    select file_id, line from listed semi join differing_rows using (source, start_local)
    union
    select file_id, line from listed semi join differing_rows using (content)
    union
    select file_id, line
    from listed
    semi join differing_rows as other on other.customers_affected = listed.customers_affected
        and minute(other.start_local) = minute(listed.start_local)
        and (abs(date_diff('hour', other.start_local, listed.start_local)) <= 14
            or strftime(other.start_local, '%m-%d %H') = strftime(listed.start_local, '%m-%d %H'))
),
pointers as not materialized (
    select file_id, old_file_id, old_line from repeats
    union all select file_id, old_file_id, old_line from replacements
    union all select file_id, old_file_id, old_line from shadows
    union all select file_id, other_file_id, other_line from row_warnings
)
select file_id from alike
union
select file_id
from pointers
where (old_file_id, old_line) in (select (file_id, line) from alike union all select (file_id, line) from differing_rows)
union
select file_id
from files
semi join differing_rows as other
    on if(other.kind = 'rejected', true, other.kind = files.kind) and coalesce(other.source = files.source or files.kind != 'outages', true)
    and (style = 'fixes' or first_compared_day is not null and coalesce(
        if(is_cut_by_end, other.end_local, other.start_local)::date between first_compared_day and last_compared_day, true
    ))
