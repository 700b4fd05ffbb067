-- duplicate_lines: the lines that repeat another usable line: in every cell, or in all but an
-- extract date and the seconds of the end. Of such lines, the first stays. Two lines that are
-- nearly alike, and each doubled exactly, were both in the export that was doubled.
-- reads: alike_rows, cell_lists, twin_lines
-- kept: temp table
-- empty unless: exists (from twin_lines)
with twins as (
    select line, compared_cells, steady_cells, duration_minutes,
        line > min(line) over (partition by compared_cells) as is_exact,
        count(*) over (partition by compared_cells) > 1 as has_copy,
        coalesce(duration_minutes - lag(duration_minutes) over (partition by steady_cells order by duration_minutes) >= 1, false)
            as is_longer
    from cell_lists
    semi join twin_lines using (line)
    join alike_rows using (line)
),
grouped as (
    select twins.*, count(*) filter (is_longer) over (partition by steady_cells order by duration_minutes) as step
    from twins
)
select line, is_exact
from grouped
qualify is_exact or not has_copy and line > min(line) over (partition by steady_cells, step, duration_minutes is null)
