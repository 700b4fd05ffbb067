-- day_evidence: one row per day, with how far the rows of the log being merged show that its export
-- reaches that day, and how many stored outages of that day it lacks. An outage that is open, or was,
-- shows next to nothing, since many systems export those whatever their age.
-- reads: nearby_rows, staged_outages
with stored as (
    from nearby_rows where source = $source
),
listed as (
    select staged.*, cut_moment(staged) as moment, content_of(staged) as content
    from staged_outages as staged
    where rule is null or rule = 'cancelled'
),
signs as (
    select
        moment::date as day,
        case
            when duration_minutes is null or start_local in (select start_local from stored where duration_minutes is null) then 0.01
            when content in (select content from stored) then 1.5
            else 1
        end as support,
        null as absent
    from listed
    union all
    select moment::date, 0, outage_of(stored)
    from stored
    anti join listed on listed.start_local = stored.start_local and listed.outage_id is not distinct from stored.outage_id
    anti join listed as same_day on same_day.outage_id = stored.outage_id and same_day.moment::date = stored.moment::date
)
select day, sum(support)::double as support, count(distinct absent) as absent
from signs
where day between $first_day and $last_day
group by day
order by day
