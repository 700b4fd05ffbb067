-- replaced_warnings: one row per stored row that left though it could as well be another step or
-- another outage. It is a plain correction if its heir differs in one thing only, if the outage keeps
-- its customers, or if the export cannot have been cut by restoration between the two.
-- reads: added_rows, arriving, delivery, fully_checked_outages, taken, unchanged, withdrawn_rows
with replaced as (
    select taken.*, outage_of(heir) as outage, heir.start_local as heir_start, plus_minutes(taken.start_local, taken.duration_minutes) as ended
    from taken
    anti join withdrawn_rows using (file_id, line)
    join arriving as heir on heir.line = taken.by_line
    where taken.duration_minutes is not null
),
heirs as (
    select added_rows.*, outage_of(added_rows) as outage, plus_minutes(start_local, duration_minutes) as ended
    from added_rows
    where outage in (select outage from replaced)
),
outages as (
    select
        outage,
        lost.rows <= gained.rows as is_one_for_one,
        lost.customers = gained.customers and lost.rows != gained.rows as is_regrouped
    from (select outage, count(*) as rows, sum(customers_affected) as customers from replaced group by outage) as lost
    join (select outage, count(*) as rows, sum(customers_affected) as customers from heirs group by outage) as gained using (outage)
),
corrected as (
    select file_id, line
    from replaced
    semi join heirs on heirs.outage = replaced.outage and heirs.customers_affected = replaced.customers_affected
        and coalesce(heirs.row_id = replaced.row_id, true)
        and if(heirs.outage_id is null,
            heirs.ended = replaced.ended or heirs.ended::date = replaced.ended::date and coalesce(heirs.cause = replaced.cause, true),
            heirs.duration_minutes = replaced.duration_minutes or days_apart(heirs, replaced) <= 1
                and date_trunc('month', heirs.ended) = date_trunc('month', replaced.ended)) is not false
    union
    select file_id, line
    from replaced
    semi join heirs on heirs.outage = replaced.outage and heirs.ended = replaced.ended and coalesce(heirs.row_id = replaced.row_id, true)
        and (heirs.outage_id is not null or coalesce(heirs.cause = replaced.cause, true))
),
ends as (
    -- With no ids, only rows that it repeats show that the file is more than a few late tickets.
    select date_trunc('month', ended) as month, min(ended) as first_end, max(max(ended)) over () as last_end
    from (select line, outage_id, plus_minutes(start_local, duration_minutes) as ended from arriving)
    where outage_id is not null or line in (select line from unchanged)
    group by month
),
judged as (
    select
        replaced.*,
        abs(minutes_between(heir_start, start_local)) > 1440 as is_of_another_day,
        coalesce(is_regrouped or is_one_for_one and (file_id, line) in (select (file_id, line) from corrected), false) as is_plain,
        coalesce(ended between first_end and last_end, false) as is_within_export
    from replaced
    left join outages using (outage)
    left join ends on ends.month = date_trunc('month', ended)
)
select
    if(is_of_another_day, 'replaced_another_day', 'another_step') as rule,
    $file_id as of_file_id,
    by_line as line,
    judged.file_id as other_file_id,
    judged.line as other_line
from judged, delivery
where not (is_plain or replaces or rows_only)
    and if(is_of_another_day, coalesce(style, 'changes') = 'changes', style is null and not is_within_export)
union all
-- A cancelled ticket that has only its id in common with the outage that it took out.
select 'replaced_another_day', $file_id, min(cancelled.line), taken.file_id, taken.line
from taken
semi join withdrawn_rows using (file_id, line)
join (from fully_checked_outages where rule = 'cancelled') as cancelled using (outage_id)
group by taken.file_id, taken.line
having bool_and(days_apart(cancelled, taken) > 1 and cancelled.customers_affected is distinct from taken.customers_affected)
