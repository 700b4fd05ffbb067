-- order_warnings: one row per sign that the log being merged is older than an earlier file, among
-- the $rivals whose order nothing else has settled. With $ends_early, it lacks several days at its
-- end. With $is_snapshot, it is a whole export and not just some corrections.
-- reads: added_rows, candidate_rows, delivery, earlier_files, earlier_replacements, lacking_rows, outage_rows
-- reads: row_warnings, taken
-- empty unless: exists (from taken) or exists (from replacements) or $is_snapshot
with replaced_before as (
    select content_of(past) as content, by_file_id
    from outage_rows as past
    join earlier_replacements using (file_id, line)
    -- A row whose replacement was in doubt is expected back.
    anti join (
        select other_file_id as file_id, other_line as line
        from row_warnings
        where rule in ('another_step', 'replaced_another_day', 'large_removal', 'moved_hours')
    ) using (file_id, line)
    where source = (select source from delivery)
),
changed_days as (
    select start_local::date as day from taken
    union
    select start_local::date from added_rows where (select style = 'months' from delivery)
),
signs as (
    select 1 as rank, 'reverted' as rule, line, by_file_id as other_file_id
    from added_rows
    join replaced_before using (content)
    anti join candidate_rows using (content)
    -- To correct a mistyped year is no step back.
    anti join taken on strftime(taken.start_local, '%m-%d %H:%M') = strftime(added_rows.start_local, '%m-%d %H:%M')
        and year(taken.start_local) != year(added_rows.start_local)
    union all
    select 1, 'reverted', by_line, taken.file_id
    from taken
    semi join (from added_rows where duration_minutes is null) as reopened on reopened.line = by_line
    where duration_minutes is not null
    union all
    select 2, 'ends_early', null, lacking_rows.file_id
    from lacking_rows, delivery
    where $ends_early and moment > last_moment and moment::date <= $last_day::date and exists (from taken)
    union all
    select 3, 'inside_longer', null, longer.file_id
    from earlier_files as longer
    where $is_snapshot and longer.source = (select source from delivery) and longer.kind = 'outages'
        and longer.first_day <= $first_day::date and longer.last_day >= $last_day::date
        and longer.last_day - longer.first_day > $last_day::date - $first_day::date and coalesce(longer.style, 'months') = 'months'
        and exists (from changed_days where day between $first_day::date and $last_day::date)
    qualify longer.position = max(longer.position) over ()
)
select distinct rule, $file_id as of_file_id, coalesce(line, 0) as line, other_file_id
from signs
where list_contains($rivals::integer[], other_file_id)
qualify rank = min(rank) over ()
