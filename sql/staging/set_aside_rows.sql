-- set_aside_rows: one row per rejected, open or skipped row of the file, with the cells at fault
-- under the user's own column names. The cells of a table with a column a month get their real line back.
-- reads: cell_lists, fields, rule_cells, unusable_rows
-- kept: temp table
-- empty unless: exists (from unusable_rows)
select
    (line % $lines_a_month)::integer as line,
    state,
    rule,
    column_name,
    left(
        case when shown_fields is null then array_to_string(cells, ', ') else coalesce(array_to_string(
            list_transform(string_split(shown_fields, ' '), lambda name: as_typed(to_json(written) ->> name)), ', '
        ), '') end,
        300
    ) as value,
    if(state = 'skipped', null, unusable.fields) as fields
from unusable_rows as unusable
join rule_cells using (rule)
join fields as written using (line)
join cell_lists using (line)
