-- withdrawn_rows: the stored rows that leave whatever the export's style: those of a ticket that it
-- lists as cancelled, those whose mistyped year it corrects, and those that an answer $removes.
-- reads: arriving, candidate_rows, delivery, fully_checked_outages, row_warnings
-- kept: temp table
-- empty unless: exists (from fully_checked_outages where rule = 'cancelled')
--     or exists (from row_warnings where rule = 'stray_year') or len($removes::varchar[]) > 0
with cancelled as (
    select * from fully_checked_outages, delivery where rule = 'cancelled'
)
select candidate_rows.file_id, candidate_rows.line
from candidate_rows
join cancelled on cancelled.outage_id = candidate_rows.outage_id
where case
    when rows_only then coalesce(cancelled.row_id = candidate_rows.row_id, cancelled.row_id is null and days_apart(cancelled, candidate_rows) <= 1)
    when cancelled.start_local is null then candidate_rows.start_local >= first_day - 60
    else days_apart(cancelled, candidate_rows) <= if(style = 'changes', 60, 1)
end
union
select file_id, line from candidate_rows semi join (from cancelled where rows_only) using (row_id)
union
select file_id, line
from candidate_rows
semi join cancelled on cancelled.start_local = candidate_rows.start_local and may_share_feeder(cancelled, candidate_rows)
    and (cancelled.outage_id is null or candidate_rows.outage_id is null)
    and coalesce(cancelled.customers_affected = candidate_rows.customers_affected, true)
union
select file_id, line
from (from candidate_rows semi join (from row_warnings where rule = 'stray_year') using (file_id, line)) as stray
semi join arriving on strftime(arriving.start_local, '%m-%d %H:%M') = strftime(stray.start_local, '%m-%d %H:%M')
    and year(arriving.start_local) != year(stray.start_local)
    and coalesce(arriving.outage_id = stray.outage_id, arriving.customers_affected = stray.customers_affected)
where not (select is_format_1 or rows_only from delivery)
union
select file_id, line from candidate_rows where row_name(candidate_rows) in (select unnest($removes::varchar[]))
