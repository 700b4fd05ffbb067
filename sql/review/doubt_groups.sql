-- doubt_groups: one row per rule and file of `open_doubts`, with its largest row as an example.
-- reads: file_names, open_doubts
select
    rule,
    open_doubts.file_id,
    count(distinct (stake_file_id, stake_line)) as count,
    min(distinct line, 5) as lines,
    count(distinct (of_file_id, line)) as line_count,
    list(distinct name order by name) as others,
    list(distinct other_file_id) as other_file_ids,
    sum(minutes) as customer_minutes,
    date_trunc('month', min(start_local))::date as first_month,
    date_trunc('month', max(start_local))::date as last_month,
    arg_max(
        concat_ws(', ', outage_id, feeder, strftime(start_local, '%Y-%m-%d %H:%M')), (minutes, -stake_line)
    ) as example
from open_doubts
join file_names on file_names.file_id = stake_file_id
group by rule, open_doubts.file_id
