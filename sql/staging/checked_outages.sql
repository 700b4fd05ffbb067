-- checked_outages: one row per row of `read_outages`, in the columns that are stored, with the
-- `rule` that sets it aside, if any, and its `warnings`. The full reading and the quick reading of
-- plain rows both end here. Each lookup is grouped by its key, which lets DuckDB leave out those
-- that a query does not use.
-- reads: exclusion_words, feeder_names, flag_words
with completed as (
    select
        read_outages.* exclude (stated_customer_minutes),
        read_outages.stated_customer_minutes as written_customer_minutes,
        key_on(feeder, latest_key, start_local) as feeder_key,
        status_words.answer as is_cancelled,
        status_words.text is not null and is_cancelled is null as has_odd_status,
        {{ for field in fields.FLAGS_AS_READ: {field.name}_words.answer as is_{field.name}, }}
        {{ for field in fields.OUTAGE_NUMBERS:
        is_bad_number({field.name}, {field.name}_number, {field.most}) as {field.name}_is_bad, }}
        {{ for field in fields.FLAGS_AS_READ: {field.name} is not null and is_{field.name} is null or }}
            false as has_unknown_flag,
        if(exclusion_words.text is null, exclusion, exclusion_words.stored) as named_exclusion,
        case when contains(outage_id, '+') then regexp_full_match(outage_id, '\d[.,]\d+E\+\d+') end as is_mangled_id,
        kva_stands_in and customers_affected is null and customer_id is null and kva is not null as has_kva_alone,
        case when customers_affected is not null then customers_affected_number
            when customer_id is not null then 1 when has_kva_alone then 0 end as customers,
        coalesce(
            elapsed_minutes,
            stated_minutes,
            case when customers > 0 then written_customer_minutes / customers
                when written_customer_minutes is not null then 0 end,
            if(is_momentary, 0, null)
        ) as duration_minutes,
        customers > 1 and abs(written_customer_minutes - coalesce(elapsed_minutes, stated_minutes))
            <= least(1 + duration_minutes / 100, duration_minutes / 4) and duration_minutes > 0 as minutes_repeat_duration,
        coalesce(
            if(saidi_is_bad, null, saidi_number * minutes_per_share),
            if(minutes_may_be_durations and minutes_repeat_duration, null, written_customer_minutes)
        ) as stated_customer_minutes
    from read_outages
    left join (select feeder, min(feeder_key) as latest_key from feeder_names group by feeder) using (feeder)
    left join (select text, min(stored) as stored from exclusion_words group by text)
        as exclusion_words on exclusion_words.text = exclusion
    left join (select text, min(answer) as answer from flag_words where field = 'status' group by text)
        as status_words on status_words.text = status
    {{ for field in fields.FLAGS_AS_READ:
    left join (select text, min(answer) as answer from flag_words where field = '{field.name}' group by text)
        as {field.name}_words on {field.name}_words.text = {field.name} }}
)
select
    line,
    case {{ for rule in row_rules.OUTAGE_RULES: when {rule.outages} then '{rule.name}' }} end as rule,
    case when {{ for rule in row_rules.OUTAGE_WARNINGS: ({rule.outages}) or }} false then concat_ws(' '
        {{ for rule in row_rules.OUTAGE_WARNINGS: , if({rule.outages}, '{rule.name}', null) }}
    ) end as warnings,
    is_read,
    -- It could be a title, a total or a footnote, which staging/filler_lines tells from its cells.
    start_clock is null and end_clock is null as is_unreadable,
    start_clock,
    end_clock,
    start_offset,
    end_offset,
    stated_minutes,
    origin,
    if(is_mangled_id, null, outage_id) as outage_id,
    feeder,
    feeder_key,
    if(customers = 1, customer_id, null) as customer_id,
    start_local,
    start_instant,
    duration_minutes,
    coalesce(elapsed_minutes, stated_minutes, written_customer_minutes) is not null as has_duration,
    customers as customers_affected,
    nullif(has_kva_alone, false) as lacks_customers,
    if(customers_served_is_bad, null, nullif(customers_served_number, 0)) as customers_served,
    counts_of,
    if(saidi_is_bad, null, saidi_number) as stated_saidi,
    stated_customer_minutes,
    named_exclusion as exclusion,
    {{ for field in fields.FLAGS_AS_READ: is_{field.name}, }}
    {{ for field in fields.NUMBERS_AS_READ: if({field.name}_is_bad, null, {field.name}_number) as {field.name}, }}
    {{ for field in fields.TEXTS_AS_READ: "{field.name}", }}
from completed
