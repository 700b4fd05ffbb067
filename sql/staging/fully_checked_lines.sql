-- fully_checked_lines: the lines of a large log that need the full reading.
-- reads: plain_outages
-- kept: temp table
select line from plain_outages where not is_plain
