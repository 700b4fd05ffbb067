-- merge_warnings: one row per line and warning from comparing the log being merged with stored rows.
-- Its rows start from $first_day to $last_day.
-- reads: arriving, candidate_rows, completed_by_fix, current_outages, delivery, matched, outage_rows
-- reads: replaced_lines, rows_awaiting_correction, unchanged
with added as not materialized (
    from arriving anti join unchanged using (line)
),
staying as not materialized (
    from current_outages anti join matched using (file_id, line)
),
around as not materialized (
    from staying where start_local between $first_day::date - 2 and $last_day::date + 3
),
own as (
    select line, 'id_under_two_dates' as rule
    from added
    semi join (from staying where hash(outage_id) in (select hash(outage_id) from added)) as staying
        on staying.source = added.source and staying.outage_id = added.outage_id
        and staying.feeder_key is not distinct from added.feeder_key
        and staying.start_local::date != added.start_local::date
    where not (select rows_only from delivery)
    union all
    select line, 'replaced_another_day'
    from added
    semi join (
        from candidate_rows
        semi join matched using (file_id, line)
        anti join arriving on arriving.outage_id = candidate_rows.outage_id
            and abs(date_diff('day', arriving.start_local, candidate_rows.start_local)) <= 1
    ) as gone on gone.outage_id = added.outage_id and gone.feeder_key is not distinct from added.feeder_key
    where not (select rows_only or replaces from delivery)
    union all
    -- As a spreadsheet saves a row again: without seconds and leading zeros.
    select line, 'nearly_the_same'
    from added
    semi join around as staying on staying.source = added.source and staying.customers_affected = added.customers_affected
        and date_trunc('minute', staying.start_local) = date_trunc('minute', added.start_local)
        and ltrim(staying.feeder_key, '0') is not distinct from ltrim(added.feeder_key, '0')
        and staying.customer_id is not distinct from added.customer_id
    where not (select rows_only from delivery)
    union all
    select line, 'nearly_the_same'
    from added
    semi join around as staying on staying.source = added.source and staying.outage_id = added.outage_id
        and staying.customers_affected = added.customers_affected and staying.feeder_key != added.feeder_key
        and abs(minutes_between(staying.start_local, added.start_local)) <= 1440
    where not (select rows_only from delivery)
    union all
    select line, 'reverted'
    from added
    semi join (
        select source, content_of(past) as content
        from outage_rows as past
        semi join replaced_lines using (file_id, line)
    ) using (source, content)
    union all
    select line, 'reopened'
    from added
    semi join (
        from current_outages
        semi join matched using (file_id, line)
        anti join (select old_file_id as file_id, old_line as line from unchanged) using (file_id, line)
        where duration_minutes is not null
    ) as ended on ended.start_local = added.start_local and ended.feeder_key is not distinct from added.feeder_key
    where added.duration_minutes is null
    union all
    select distinct added.line, if(staying.start_local = added.start_local, 'in_another_source', 'shifted_hours')
    from added
    join around as staying on staying.feeder_key is not distinct from added.feeder_key
        and staying.customer_id is not distinct from added.customer_id
        and staying.customers_affected = added.customers_affected
        and staying.duration_minutes = added.duration_minutes
        and epoch(staying.start_local) % 3600 = epoch(added.start_local) % 3600
    where abs(minutes_between(staying.start_local, added.start_local)) <= 14 * 60
        and (staying.start_local != added.start_local or staying.source != added.source)
),
omitted as (
    -- A file that repeats no stored outage may be another district's, so only its feeders count.
    select file_id, line
    from candidate_rows
    anti join matched using (file_id, line)
    anti join (select old_file_id as file_id, old_line as line from rows_awaiting_correction) using (file_id, line)
    where not (select rows_only from delivery) and (origin is null or origin not in (select origin from completed_by_fix))
        and (exists (from matched)
            or start_local between (select min(start_local) from arriving) and (select max(start_local) from arriving)
                and (feeder_key is null or feeder_key in (select feeder_key from arriving)))
)
select delivery.file_id, delivery.file_id as of_file_id, line, rule from own, delivery
union all
select delivery.file_id, omitted.file_id, line, 'omitted' from omitted, delivery
