-- finding_groups: one row per file and rule, with an example. With
-- $file_ids, only the findings that those files raised.
-- empty unless: exists (from set_aside) or exists (from analyst_rows)
--     or exists (from row_warnings) or exists (from rule_warnings)
select
    raised_by,
    file,
    state,
    rule,
    count(*) as rows,
    min(line, 8) as lines,
    arg_min_null(column_name, line) as column_name,
    arg_min_null(value, line) as value,
    arg_min_null(fields, line) as fields
from ({{ marts/findings }})
where $file_ids is null or list_contains($file_ids::integer[], raised_by)
group by raised_by, position, file, state, rule
order by position, list_position(['rejected', 'open', 'warning'], state), rule
