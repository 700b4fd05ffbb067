-- arriving: one row per usable row of the log being merged. A fix belongs to its origin's source.
-- reads: delivery, earlier_set_aside, staged_outages
-- kept: temp view
select
    staged.* exclude (origin),
    coalesce(listed.source, delivery.source) as source,
    if(staged.duration_minutes is null, coalesce(staged.origin, delivery.origin_prefix || staged.line), staged.origin)
        as origin,
    cut_moment(staged) as moment,
    content_of(staged) as content,
    content_with_id(staged, null::varchar) as content_without_id
from staged_outages as staged
cross join delivery
left join (select distinct origin, source from earlier_set_aside) as listed on listed.origin = staged.origin
where staged.rule is null
