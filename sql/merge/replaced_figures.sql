-- replaced_figures: the `matched` counts, predictions or totals that leave, as rows of `replacements`.
-- reads: matched, unchanged
select $file_id as file_id, by_line as line, file_id as old_file_id, matched.line as old_line
from matched
anti join unchanged on (old_file_id, old_line) = (matched.file_id, matched.line)
