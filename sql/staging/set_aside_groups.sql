-- set_aside_groups: one row per rule that set rows of the file aside, with an example.
-- reads: set_aside_rows
select
    state,
    rule,
    count(*) as rows,
    min(line, 8) as lines,
    arg_min_null(column_name, line) as column_name,
    arg_min_null(value, line) as value,
    arg_min_null(fields, line) as fields
from set_aside_rows
group by state, rule
order by rows desc, rule
