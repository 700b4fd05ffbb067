-- open_doubts: one row per warning, among the $rules, that later data has not settled, with the row
-- whose minutes are at stake: the stored one that it is set against, or else its own.
-- reads: files, outage_rows, overruled, repeats, replaced_lines, row_warnings, rule_warnings
-- kept: temp table
with warned as (
    from (
        from row_warnings
        union all by name
        select file_id, file_id as of_file_id, line, rule from rule_warnings
    )
    where list_contains($rules, rule)
),
settled_rows as (
    select file_id, line from replaced_lines union select file_id, line from overruled
),
doubts as (
    select
        warned.*,
        files.position,
        stake.* exclude (file_id, line),
        stake.file_id as stake_file_id,
        stake.line as stake_line,
        row_name(stake) as row_name,
        minutes_of(stake) * if(rule = 'minutes_repeat_duration', customers_affected - 1, 1) as minutes,
        (stake.file_id, stake.line) not in (select (file_id, line) from settled_rows) as stake_stands,
        (of_file_id, warned.line) not in (select (file_id, line) from settled_rows) as own_stands
    from warned
    join files using (file_id)
    join outage_rows as stake on stake.file_id = coalesce(other_file_id, of_file_id) and stake.line = coalesce(other_line, warned.line)
),
later_repeats as (
    select old_file_id, old_line, repeats.file_id, position from repeats join files using (file_id)
    where old_file_id in (select stake_file_id from doubts union select of_file_id from doubts)
),
standing as (
    -- Rows that count, though they may be doubled or withdrawn. A later export that lists them settles it.
    from doubts
    where rule not in ('another_step', 'replaced_another_day', 'large_removal', 'moved_hours') and stake_stands and own_stands
        and (other_line is null or not exists (
            from later_repeats as stake_again
            join later_repeats as own_again using (file_id)
            where (stake_again.old_file_id, stake_again.old_line) = (other_file_id, other_line)
                and (own_again.old_file_id, own_again.old_line) = (of_file_id, doubts.line) and stake_again.position > doubts.position
        ))
    qualify rule != 'omitted' or position = min(position) over (partition by rule, stake_file_id, stake_line)
),
replaced as (
    -- Rows that left. That is settled when one comes back, or a later export is the whole truth for its day.
    from doubts
    where rule in ('another_step', 'replaced_another_day', 'large_removal', 'moved_hours') and (rule != 'moved_hours' or own_stands)
        and not exists (
            from files as later
            where later.source = doubts.source and later.position > doubts.position
                and if(later.is_cut_by_end, plus_minutes(start_local, duration_minutes), start_local)::date
                    between later.first_whole_day and later.last_whole_day
        )
        and (source, row_name) not in (
            select (source, row_name(again))
            from outage_rows as again
            anti join replaced_lines using (file_id, line)
            semi join (from doubts where other_line is not null) as asked on asked.start_local = again.start_local and again.file_id != asked.stake_file_id
                and again.file_id != asked.file_id
        )
)
from standing
where not (rule = 'long_duration' and (of_file_id, line) in (select (of_file_id, line) from doubts where rule = 'day_month_swap'))
union all
from replaced
