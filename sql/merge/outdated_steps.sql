-- outdated_steps: in the style `rows`, the rows that a later line of the same file has a new version
-- of, as rows of `replacements`.
-- reads: arriving, delivery, unchanged
select
    delivery.file_id,
    max(arriving.line) over same_row as line,
    coalesce(old_file_id, delivery.file_id) as old_file_id,
    coalesce(old_line, arriving.line) as old_line
from arriving
cross join delivery
left join unchanged using (line)
where row_id is not null
window same_row as (partition by row_id)
qualify arriving.line < max(arriving.line) over same_row
