-- log_counts: the customers served that the log being merged gives, as rows of the table of that name.
-- reads: staged_outages
select
    $file_id as file_id,
    date_trunc('month', start_local)::date as month,
    counts_of as level,
    if(counts_of = 'feeder', feeder_key, null) as feeder_key,
    if(counts_of = 'zone', zone, null) as zone,
    if(counts_of = 'zone', zone_code, null) as zone_code,
    if(counts_of = 'substation', substation, null) as substation,
    customers_served,
    count(*) as rows
from staged_outages as staged
where rule is null and customers_served is not null and case counts_of when 'system' then '' when 'feeder' then staged.feeder_key
    when 'zone' then coalesce(staged.zone, staged.zone_code) when 'substation' then staged.substation end is not null
group by 2, 3, 4, 5, 6, 7, 8
