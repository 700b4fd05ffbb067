-- arriving_aside: one row per rejected, open or skipped row of the log being merged. A bad row
-- that comes again in a later export keeps its first origin, so that one fix serves for both.
-- reads: delivery, earlier_files, earlier_set_aside, fully_checked_outages, set_aside_rows
-- kept: temp table
-- empty unless: exists (from set_aside_rows)
with seen_before as (
    select
        origin,
        content,
        row_number() over (partition by content order by origin) as occurrence
    from (
        select distinct origin, listed_content(fields) as content
        from earlier_set_aside
        where state = 'rejected' and source = (select source from delivery)
            and file_id in (select file_id from earlier_files where not rows_only)
    )
),
numbered as (
    select set_aside_rows.*, row_number() over (partition by listed_content(fields) order by line) as occurrence
    from set_aside_rows
)
select
    delivery.file_id,
    numbered.line,
    coalesce(listed.source, delivery.source) as source,
    case when numbered.state != 'skipped'
        then coalesce(staged.origin, seen_before.origin, delivery.origin_prefix || numbered.line) end as origin,
    numbered.state,
    numbered.rule,
    numbered.column_name,
    numbered.value,
    numbered.fields,
    staged.outage_id,
    staged.feeder_key,
    staged.start_local
from numbered
cross join delivery
join fully_checked_outages as staged on staged.line = numbered.line
left join seen_before on seen_before.content = listed_content(numbered.fields) and seen_before.occurrence = numbered.occurrence
left join (select distinct origin, source from earlier_set_aside) as listed on listed.origin = staged.origin
