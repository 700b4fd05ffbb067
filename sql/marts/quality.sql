-- quality: one row per finding in one of $states, with its row in standard fields, ready to be
-- corrected and ingested. Python fills in the reason.
select
    state as row_state,
    file,
    line,
    rule,
    column_name as "column",
    value,
    null::varchar as reason,
    {{ for field in fields.OUTAGE_FIELDS: fields ->> '{field.names[0]}' as "{field.names[0]}", }}
    saidi_minutes as effect_on_saidi,
    origin
from ({{ marts/findings }})
where list_contains($states, state)
order by list_position($states, state), position, line, rule
