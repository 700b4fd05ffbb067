-- staged_predictions: one row per row of a table of yearly predictions, typed and judged.
-- reads: feeder_names, fields, numbers
-- kept: temp table
with typed as (
    select
        fields.*,
        {{ for field in fields.PREDICTION_NUMBERS:
        coalesce({field.name}_plain, {field.name}_lookup.value) as {field.name}_number, }}
        key_on(feeder, feeder_key, null::date) as feeder_key,
        is_system or is_total_label(feeder) and regexp_full_match(lower(feeder), '(grand )?[a-z]+:?') as is_total
    from fields
    left join feeder_names using (feeder)
    {{ for field in fields.PREDICTION_NUMBERS:
    left join numbers as {field.name}_lookup
        on {field.name}_lookup.field = '{field.name}' and {field.name}_lookup.text = fields.{field.name} }}
),
limited as (
    select
        *,
        {{ for field in fields.PREDICTION_NUMBERS:
        is_bad_number({field.name}, {field.name}_number, {field.most}) as {field.name}_is_bad, }}
    from (select * replace (saidi_number * $minutes_per_saidi_unit as saidi_number) from typed)
),
judged as (
    select
        line,
        case {{ for rule in row_rules.PREDICTION_RULES: when {rule.predictions} then '{rule.name}' }} end as own_rule,
        feeder,
        feeder_key,
        model,
        saifi_number as saifi,
        maifi_number as maifi,
        saidi_number as saidi_minutes
    from limited
)
select
    line,
    case
        when own_rule is not null then own_rule
        when count(distinct (saifi, maifi, saidi_minutes)) over same_key > 1 then 'conflicting'
        when line > min(line) over same_key then 'duplicate'
    end as rule,
    coalesce(saifi, maifi, saidi_minutes) is null as is_unreadable,
    feeder,
    feeder_key,
    coalesce(model, '') as model,
    saifi,
    maifi,
    saidi_minutes
from judged
window same_key as (partition by own_rule, feeder_key, model)
