-- staged_predictions: one row per row of a table of yearly predictions, typed and judged.
with typed as (
    select
        fields.line,
        fields.flaw,
        fields.feeder,
        feeder_names.feeder_key,
        feeder_names.is_system,
        fields.model,
        coalesce(fields.saifi_plain, f.value) as saifi,
        coalesce(fields.maifi_plain, m.value) as maifi,
        coalesce(fields.saidi_plain, d.value) * $minutes_per_saidi_unit as saidi_minutes,
        [fields.saifi, fields.maifi, fields.saidi] as texts
    from fields
    left join feeder_names using (feeder)
    left join numbers as f on f.field = 'saifi' and f.text = fields.saifi
    left join numbers as m on m.field = 'maifi' and m.text = fields.maifi
    left join numbers as d on d.field = 'saidi' and d.text = fields.saidi
),
judged as (
    select
        typed.*,
        case
            when is_system or is_total_label(feeder) and regexp_full_match(lower(feeder), '(grand )?[a-z]+:?')
                then 'totals'
            when flaw in ('extra_cells', 'open_quote', 'not_an_object') then flaw
            when feeder is null then 'no_feeder'
            when texts[1] is not null and coalesce(saifi, -1) not between 0 and 1e4 then 'bad_saifi'
            when texts[2] is not null and coalesce(maifi, -1) not between 0 and 1e4 then 'bad_maifi'
            when texts[3] is not null and coalesce(saidi_minutes, -1) not between 0 and 366 * 1440
                then 'bad_saidi'
            when list_count(texts) = 0 then 'no_prediction'
        end as own_rule
    from typed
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
