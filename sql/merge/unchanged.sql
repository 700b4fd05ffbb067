-- unchanged: one row per arriving line that repeats the stored row that it `matched`. The stored row stays.
-- reads: arriving, matched
-- kept: temp table
-- empty unless: exists (from matched)
with stored as (
    select file_id, line, content, row_number() over (partition by content order by file_id, line) as occurrence
    from matched
),
again as (
    select line, content, row_number() over (partition by content order by line) as occurrence
    from arriving
    semi join matched using (content)
)
select again.line, stored.file_id as old_file_id, stored.line as old_line
from again
join stored using (content, occurrence)
