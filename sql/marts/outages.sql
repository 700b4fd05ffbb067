-- outages: one row per listed row that starts from $first_day to $last_day, with every kept column and
-- how it counts. A $scope other than `all` lists only the rows that it counts.
-- reads: feeders, interruptions, memberships, rules
with counted as (
    select
        file_id, line, is_sustained, cause_class, is_planned, exclusion, is_major, customers_interrupted, customer_minutes, zone, substation,
        weight_of(left_out_by($scope, rules, is_planned, exclusion, is_major), rules) as weight,
        left_out_by('reportable', rules, is_planned, exclusion, is_major) as left_out_by
    from interruptions, rules
    where start_local >= $first_day::date and start_local < $last_day::date + 1
)
select
    outage_id,
    coalesce(feeders.feeder, listed.feeder) as feeder,
    start_local as start,
    if($timezone is null, plus_minutes(start_local, duration_minutes),
        timezone($timezone::varchar, plus_minutes(start_instant, duration_minutes)::timestamptz)) as "end",
    duration_minutes,
    if(lacks_customers, null, customers_affected) as customers_affected,
    state,
    is_sustained as sustained,
    coalesce(customers_interrupted, 0) as customers_interrupted,
    coalesce(customer_minutes, 0) as customer_minutes,
    coalesce(counted.is_planned, listed.is_planned) as planned,
    cause_class,
    counted.exclusion,
    is_major as major_event_day,
    left_out_by,
    customer_id,
    {{ for field in fields.NUMBERS_AS_READ: {field.name}, }}
    {{ for field in fields.LISTED_TEXTS: "{field.name}", }}
    coalesce(counted.zone, listed.zone, members.zone) as zone,
    coalesce(counted.substation, listed.substation, members.substation) as substation,
    source,
    file,
    line,
    file_id
from ({{ marts/listed_outages }}) as listed
left join counted using (file_id, line)
left join feeders using (feeder_key)
left join (select feeder_key as member, since, until, zone, substation from memberships) as members
    on member = feeder_key and start_local >= since and start_local < until
where start_local >= $first_day::date and start_local < $last_day::date + 1
    and ($feeder_key is null or feeder_key = $feeder_key) and ($scope = 'all' or weight > 0)
