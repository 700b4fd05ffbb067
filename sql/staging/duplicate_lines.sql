-- duplicate_lines: the lines that repeat an earlier usable line in every cell.
-- reads: cell_lists, twin_lines
-- kept: temp table
select line
from cell_lists
semi join twin_lines using (line)
qualify row_number() over (partition by compared_cells order by line) > 1
