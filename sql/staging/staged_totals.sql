-- staged_totals: one row per row of a table of earlier totals, typed and judged. Dates stand for
-- months if they are all a month's first or last day, as a spreadsheet writes them.
-- reads: cell_lists, feeder_names, fields, numbers, stamps
-- kept: temp table
with typed as (
    select
        fields.*,
        list_select(cell_lists.cells, $unread::integer[]) as unread_cells,
        {{ for field in fields.TOTAL_NUMBERS:
        coalesce({field.name}_plain, {field.name}_lookup.value) as {field.name}_number, }}
        {{ for field in fields.TOTAL_NUMBERS: is_bad_number({field.name}, {field.name}_number, {field.most}) or }}
            false as has_bad_number,
        is_system,
        feeder_names.feeder_key as latest_key,
        coalesce(period_plain::date, stamps.day) as written_day,
        coalesce(written_day, stamps.month) as written,
        coalesce(is_total_label(period), false) as is_total
    from fields
    join cell_lists using (line)
    left join feeder_names using (feeder)
    left join stamps on stamps.text = fields.period
    {{ for field in fields.TOTAL_NUMBERS:
    left join numbers as {field.name}_lookup
        on {field.name}_lookup.field = '{field.name}' and {field.name}_lookup.text = fields.{field.name} }}
),
dated as (
    select
        typed.*,
        case
            when $is_yearly or regexp_full_match(period, '\d{4}') then 'year'
            when written_day is null then 'month'
            when (bool_and(day(written_day) = 1) over () or bool_and(written_day = last_day(written_day)) over ())
                and ($is_monthly or count(distinct written_day) over () > 1) then 'month'
            else 'day'
        end as grain,
        if(year(written) between 1900 and 8999, date_trunc(grain, written)::date, null) as first_day,
        coalesce(is_system or is_just_total(feeder), true) as is_of_system
    from typed
),
judged as (
    select
        line,
        case {{ for rule in row_rules.TOTAL_RULES: when {rule.totals} then '{rule.name}' }} end as own_rule,
        if(is_of_system, null, feeder) as feeder,
        if(is_of_system, null, key_on(dated.feeder, latest_key, first_day)) as feeder_key,
        first_day,
        grain,
        unread_cells,
        nullif(customers_served_number, 0) as customers_served,
        customers_interrupted_number as customers_interrupted,
        customer_minutes_number * $minutes_per_customer_minutes_unit as customer_minutes,
        saifi_number as saifi,
        saidi_number * $minutes_per_saidi_unit as saidi_minutes,
        caidi_number * $minutes_per_caidi_unit as caidi_minutes,
        maifi_number as maifi,
        tiu_number * $minutes_per_tiu_unit as tiu_minutes
    from dated
)
select
    * exclude (own_rule, unread_cells),
    case
        when own_rule is not null then own_rule
        when count(distinct (customers_interrupted, customer_minutes, saifi, saidi_minutes, maifi, tiu_minutes))
            over same_key > 1 then 'conflicting'
        when $compares_unread and count(distinct unread_cells) over same_key > 1 then 'differs_elsewhere'
        when line > min(line) over same_key then 'duplicate'
    end as rule,
    first_day is null and coalesce(saifi, saidi_minutes, customer_minutes) is null as is_unreadable
from judged
window same_key as (partition by own_rule, feeder_key, first_day, grain)
