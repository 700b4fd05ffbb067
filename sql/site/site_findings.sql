-- site_findings: one row per rejected or open row, and per warning. A row's cells stay out, since
-- any of them may be a customer's id.
-- kept: temp table
select file, position, line, state, rule, column_name, saidi_minutes, strftime(start_local, '%Y-%m') as month
from ({{ marts/findings }})
where state != 'skipped'
