-- staged_causes: one row per row of a table of the utility's own cause codes.
-- reads: fields
-- kept: temp table
with judged as (
    select *, case {{ for rule in row_rules.CAUSE_RULES: when {rule.causes} then '{rule.name}' }} end as own_rule
    from fields
)
select
    line,
    case
        when own_rule is not null then own_rule
        when count(distinct (description, cause_class)) over same_code > 1 then 'conflicting'
        when line > min(line) over same_code then 'duplicate'
    end as rule,
    null::varchar as feeder_key,
    cause,
    description,
    cause_class
from judged
window same_code as (partition by own_rule, lower(cause))
