-- matched_by_span: in the styles `months` and `window`, the stored rows of the days that the log is
-- the whole truth for. Outside them, a row replaces only its own outage, or if cut by end its own step.
-- reads: arriving, candidate_rows, delivery, earlier_files
-- kept: temp table
with placed as (
    select
        candidate_rows.*,
        -- An export that is written in UTC may also be cut by UTC's days.
        coalesce(moment::date between first_whole_day and last_whole_day
            and clock::date between first_whole_day and last_whole_day, false)
            and not (moment > last_moment and candidate_rows.file_id in (select file_id from earlier_files where style = 'posts'))
            as is_inside
    from candidate_rows, delivery
),
others as (
    from placed where is_inside is not true
)
select file_id, line from placed where is_inside
union
select file_id, line from others semi join arriving using (content)
union
select file_id, line
from others
semi join arriving on arriving.start_local = others.start_local
    and if(arriving.outage_id is null or others.outage_id is null, may_share_feeder(arriving, others), arriving.outage_id = others.outage_id)
    and (others.duration_minutes is null
        or arriving.outage_id = others.outage_id and not (select is_cut_by_end from delivery)
        or arriving.moment::date = others.moment::date
            and (arriving.customers_affected = others.customers_affected or arriving.duration_minutes = others.duration_minutes))
union
-- On an edge day, a step that started before the export's first row was merely cut off.
select others.file_id, others.line
from others
join arriving on arriving.outage_id = others.outage_id and days_apart(arriving, others) <= 1
cross join delivery
where not is_cut_by_end and may_share_feeder(arriving, others)
    and (others.moment between first_moment and last_moment or arriving.moment not between first_moment and last_moment)
