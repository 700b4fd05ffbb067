-- detailed_causes: one row per current row that has a value in an attribute of $cause_details, with its
-- cause and those details as one wording. It is empty unless the rulebook names such attributes.
-- reads: current_outages, row_attributes
-- kept: table
-- empty unless: len($cause_details::varchar[]) > 0
select
    file_id,
    line,
    date_trunc('month', start_local)::date as month,
    concat_ws(' - ', cause, string_agg(value, ' - ' order by list_position($cause_details::varchar[], name))) as detailed_cause
from current_outages
join row_attributes using (file_id, line)
where len($cause_details::varchar[]) > 0 and list_contains($cause_details::varchar[], name)
group by file_id, line, start_local, cause
