-- classed_outages: one row per current row that has ended, with its cause's class and its exclusion.
-- A column of exclusions, or a flag on counting, outranks the cause.
-- reads: cause_classes, current_outages, detailed_causes, exclusion_codes, marked_rows, row_places, rules
-- kept: view
select
    outages.* exclude (is_planned, exclusion, zone, zone_code, substation),
    coalesce(zones.name, substations.zone) as zone,
    substations.name as substation,
    coalesce(causes.description, detailed_cause, outages.cause) as cause_wording,
    coalesce(outages.is_planned, causes.cause_class = 'planned', false) as is_planned,
    case
        when outages.is_planned then 'planned'
        when not outages.is_planned and causes.cause_class = 'planned' then 'unknown'
        else coalesce(causes.cause_class, 'unknown')
    end as cause_class,
    nullif(coalesce(marked.exclusion, case
        when outages.is_reportable then wordings.code
        when outages.is_reportable is null or list_contains(rules.exclusions, coalesce(wordings.code, causes.exclusion))
            then coalesce(wordings.code, causes.exclusion)
        else 'not_reportable'
    end), 'none') as exclusion,
    marked.reason as exclusion_reason,
    outages.exclusion is not null and coalesce(marked.exclusion, wordings.code) is null as has_unknown_exclusion
from current_outages as outages
cross join rules
left join (select spelling, min(name) as name from row_places where level = 'zone' group by spelling) as zones
    on zones.spelling = place_spelling(outages.zone, zone_code)
left join (select spelling, min(name) as name, min(zone) as zone from row_places where level = 'substation' group by spelling)
    as substations on substations.spelling = outages.substation
-- Joined as groupings, these are skipped by a query that needs none of their columns.
left join (select file_id, line, min(detailed_cause) as detailed_cause from detailed_causes group by all) using (file_id, line)
left join (select cause, any_value(columns(* exclude (cause))) from cause_classes group by cause) as causes
    on causes.cause = coalesce(detailed_cause, outages.cause)
left join exclusion_codes as wordings on wordings.wording = outages.exclusion
left join marked_rows as marked using (file_id, line)
where duration_minutes is not null
