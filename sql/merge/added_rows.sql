-- added_rows: the `arriving` rows that repeat no stored one.
-- reads: arriving, unchanged
-- kept: temp view
from arriving anti join unchanged using (line)
