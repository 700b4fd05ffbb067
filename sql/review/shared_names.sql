-- shared_names: one row per source whose files, among $file_ids, have a feeder's name under several
-- substations, with the largest such feeder. One that the counts show to have moved is left out.
-- reads: current_customers, current_outages, files
with seen as (
    select source, feeder_key, any_value(feeder) as feeder, substation,
        sum(coalesce(stated_customer_minutes, customers_affected * duration_minutes)) as minutes
    from current_outages
    where list_contains($file_ids, file_id) and substation is not null
    group by source, feeder_key, substation
    union all
    select source, feeder_key, feeder, unnest(coalesce(list_transform(parts, lambda part: part.substation), [substation])), 0
    from current_customers
    join (select file_id, source from files) using (file_id)
    where list_contains($file_ids, file_id) and level = 'feeder'
),
moved as (
    select feeder_key from current_customers where parts is null group by feeder_key having count(distinct lower(strip_accents(substation))) > 1
),
shared as (
    select source, min(feeder) as feeder, list(distinct substation order by substation) as substations, sum(minutes) as minutes
    from seen
    anti join moved using (feeder_key)
    where feeder_key is not null and substation is not null
    group by source, feeder_key
    having count(distinct lower(strip_accents(substation))) > 1
)
select source, count(*) as count, arg_max(feeder, (minutes, feeder)) as feeder,
    arg_max(substations, (minutes, shared.feeder)) as substations, sum(minutes) as customer_minutes
from shared
group by source
