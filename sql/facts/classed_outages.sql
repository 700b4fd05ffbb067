-- classed_outages: one row per current row that has ended, with its cause's class and its exclusion.
-- reads: cause_classes, current_outages, exclusion_codes, marked_rows
-- kept: view
select
    outages.* exclude (is_planned, exclusion),
    coalesce(outages.is_planned, causes.cause_class = 'planned', false) as is_planned,
    case
        when outages.is_planned then 'planned'
        when not outages.is_planned and causes.cause_class = 'planned' then 'unknown'
        else coalesce(causes.cause_class, 'unknown')
    end as cause_class,
    nullif(coalesce(marked.exclusion, wordings.code, causes.exclusion), 'none') as exclusion,
    marked.reason as exclusion_reason,
    outages.exclusion is not null and coalesce(marked.exclusion, wordings.code) is null as has_unknown_exclusion
from current_outages as outages
-- Joined as a grouping, it is skipped by a query that needs none of it.
left join (select cause, any_value(columns(* exclude (cause))) from cause_classes group by cause) as causes
    on causes.cause = outages.cause
left join exclusion_codes as wordings on wordings.wording = outages.exclusion
left join marked_rows as marked using (file_id, line)
where duration_minutes is not null
