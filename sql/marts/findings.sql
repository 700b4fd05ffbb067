-- findings: one row per rejected, open or skipped row, and per warning about a row. A warning
-- carries what its row adds to the system's SAIDI, in the scope `all`. Those that are $settled, each
-- given as the file that raised it and its rule, are left out.
-- reads: analyst_rows, current_set_aside, feeders, file_names, flagged_interruptions, overruled, replaced_lines
-- reads: row_warnings, rule_warnings, system_months
with warned as (
    select distinct file_id, line, rule, raised_by
    from (
        select of_file_id as file_id, line, rule, file_id as raised_by
        from row_warnings
        anti join overruled on (overruled.file_id, overruled.line) = (of_file_id, row_warnings.line)
        where line > 0
        union all
        select file_id, line, rule, file_id from rule_warnings
    )
    anti join replaced_lines using (file_id, line)
    where not list_contains($settled::varchar[], concat(raised_by, ' ', rule))
),
listed as (
    select file_id, file_id as raised_by, line, state, rule, origin, column_name, value, fields, start_local
    from current_set_aside
    union all by name
    select file_id, file_id as raised_by, line, 'open' as state, 'open' as rule, start_local,
        json_object('outage_id', outage_id, 'feeder', feeder, 'start', start_local::varchar) as fields
    from analyst_rows
    where duration_minutes is null and not is_void and (file_id, line) not in (select (file_id, line) from current_set_aside)
    union all by name
    select
        warned.file_id,
        warned.raised_by,
        warned.line,
        'warning' as state,
        warned.rule,
        json_object(
            'outage_id', flagged_interruptions.outage_id,
            'feeder', feeders.feeder,
            'start', flagged_interruptions.start_local::varchar,
            'duration_minutes', round(flagged_interruptions.duration_minutes, 2)::varchar,
            'customers_affected', printf('%.15g', flagged_interruptions.customers),
            'cause', flagged_interruptions.cause
        ) as fields,
        flagged_interruptions.start_local,
        flagged_interruptions.customer_minutes,
        flagged_interruptions.customer_minutes / months.customers_served as saidi_minutes
    from warned
    left join flagged_interruptions using (file_id, line)
    left join feeders using (feeder_key)
    left join system_months as months on months.month = flagged_interruptions.month
)
select listed.*, files.name as file, files.position
from listed
join file_names as files using (file_id)
