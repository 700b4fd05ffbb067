-- staged_predictions: one row per row of a table of predictions, typed and judged, with its figures
-- per customer and year. The usable sections of one feeder, model and period become one row, weighted
-- by their customers, which stands for so many `lines`.
-- reads: cell_lists, feeder_names, fields, figure_sets, numbers, stamps, year_parts
-- kept: temp table
with typed as (
    select
        fields.* replace (coalesce(
            nullif(concat_ws(' - ', if($format = 1, fields.model, first(fields.model) over same_name), set_model), ''), $scenario
        ) as model),
        list_select(cell_lists.cells, $unread::integer[]) as unread_cells,
        part_grain,
        part_day,
        figure_sets.* exclude (set_number, set_model),
        {{ for field in fields.PREDICTION_NUMBERS:
        coalesce({field.name}_plain, {field.name}_lookup.value) as {field.name}_written, }}
        key_on(feeder, feeder_key, null::date) as feeder_key,
        regexp_extract(lower(period), '^(?:fy ?)?(\d{4})(?:[.,]0+)?$', 1) as only_year,
        if(only_year = '', coalesce(period_plain::date, stamps.day), null) as written_day,
        is_system or is_total_label(feeder) and regexp_full_match(lower(feeder), '(grand )?[a-z]+:?')
            or coalesce(is_total_label(period) or is_total_label(section) and not regexp_matches(section, '\d'), false)
            or feeder is null and coalesce(is_total_label(fields.model), false)
            or $has_sections and is_total_label(feeder) and section is null as is_labelled_total,
        if(only_year = '', coalesce(written_day, stamps.month), make_date(try_cast(only_year as integer), 1, 1)) as written
    from fields
    join cell_lists using (line)
    left join feeder_names using (feeder)
    left join year_parts using (period)
    left join stamps on stamps.text = fields.period
    left join figure_sets on set_number = line // $lines_a_month
    {{ for field in fields.PREDICTION_NUMBERS:
    left join numbers as {field.name}_lookup
        on {field.name}_lookup.field = '{field.name}' and {field.name}_lookup.text = fields.{field.name} }}
    window same_name as (partition by lower(strip_accents(rtrim(fields.model, '.'))) order by line)
),
dated as (
    select
        *,
        case
            when part_grain is not null then part_grain
            when written is null then null
            when $is_yearly or only_year != '' then 'year'
            when $has_parts then null
            when $is_monthly or written_day is null then 'month'
            -- Dates a year apart stand for years.
            when count(distinct month(written_day)) over () = 1 and count(distinct written_day) over () > 1 then 'year'
            -- Dates a quarter apart could stand for months or for quarters.
            when count(distinct month(written_day) % 3) over () = 1 and count(distinct written_day) over () > 1 then null
            when written_day in (date_trunc('month', written_day), last_day(written_day)) then 'month'
        end as grain,
        coalesce(part_day, if(
            year(written) between 1900 and 2200 and grain is not null,
            date_trunc(if(grain = 'year', 'year', 'month'), written)::date, null
        )) as first_day,
        12 / coalesce(months_in(grain), 12) as periods_a_year,
        {{ for field in fields.PREDICTED_A_YEAR:
        {field.name}_written * {field.name}_size * coalesce({field.name}_times_a_year, periods_a_year) as {field.name}_number, }}
        caidi_written * caidi_size as caidi_number,
        customers_served_written as customers_served_number
    from typed
),
limited as (
    select
        *,
        {{ for field in fields.PREDICTION_NUMBERS:
        is_bad_number({field.name}, {field.name}_number, {field.most}) as {field.name}_is_bad, }}
        $has_sections::boolean as has_sections,
        count(*) filter (not is_labelled_total) over same_feeder as feeder_rows,
        -- Among its sections, a feeder's own row names none, and has no customers or all of them.
        is_labelled_total or has_sections and section is null and count(section) over same_feeder > 0 and coalesce(
            2 * customers_served_number = sum(customers_served_number) filter (not is_labelled_total) over same_feeder, true
        ) as is_total,
        has_sections and if(
            customers_served is null, coalesce(saifi, maifi, saidi) is null and section is not null, customers_served_number = 0
        ) as is_weightless,
        has_sections and (false
            {{ for field in fields.PREDICTED_A_YEAR: or {field.name} is null and count({field.name}) over same_feeder > 0 }}
        ) as lacks_index
    from dated
    window same_feeder as (partition by feeder_key, model, first_day, grain)
),
judged as (
    select
        line,
        case {{ for rule in row_rules.PREDICTION_RULES: when {rule.predictions} then '{rule.name}' }} end as own_rule,
        feeder,
        feeder_key,
        model,
        first_day,
        grain,
        section,
        unread_cells,
        if(has_sections, customers_served_number, null) as customers_served,
        saifi_number as saifi,
        maifi_number as maifi,
        coalesce(saidi_number, saifi_number * caidi_number, if(saifi_number = 0 and caidi_size is not null, 0, null)) as saidi_minutes
    from limited
),
compared as (
    select
        * exclude (own_rule),
        case
            when own_rule is not null then own_rule
            when count(distinct (saifi, maifi, saidi_minutes, customers_served)) over same_key > 1 then 'conflicting'
            when $compares_unread and count(distinct unread_cells) over same_key > 1 then 'differs_elsewhere'
            when line > min(line) over same_key then 'duplicate'
        end as row_rule
    from judged
    window same_key as (partition by own_rule, feeder_key, model, first_day, grain, section)
),
completed as (
    select
        * exclude (row_rule),
        coalesce(row_rule, if(
            $has_sections and bool_or(row_rule not in ('totals', 'weightless', 'duplicate'))
                over (partition by feeder_key, model, first_day, grain),
            'incomplete_feeder', null
        )) as rule
    from compared
)
select
    min(line) as line,
    rule,
    count(*)::integer as lines,
    count(coalesce(completed.saifi, completed.maifi, completed.saidi_minutes, completed.customers_served)) = 0 as is_unreadable,
    arg_min(feeder, completed.line) as feeder,
    feeder_key,
    model,
    first_day,
    grain,
    sum(completed.customers_served) as customers_served,
    {{ for name in fields.PREDICTED_COLUMNS:
    if(count(*) = 1, min({name}), round(
        sum({name} * completed.customers_served order by completed.line) / sum(completed.customers_served), 12
    )) as {name}, }}
from completed
group by rule, feeder_key, model, first_day, grain, if(rule is null, null, completed.line)
