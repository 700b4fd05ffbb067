-- scoped_rows: one row per interruption from $first_month to $last_month, with its file, its
-- groups, and how much of it $scope counts. One that is split among months has a row for each part in them.
-- `month_customers` is what the system's indices divide it by, if each month has its own ratio.
-- reads: file_names, memberships, month_parts, rules, system_months
-- kept: temp table
select
    interruptions.* exclude (month, zone, substation),
    files.name as file,
    members.feeder,
    place_of('zone', interruptions, members) as zone,
    place_of('substation', interruptions, members) as substation,
    left_out_by($scope, rules, is_planned, exclusion, is_major) as left_out_by,
    weight_of(left_out_by($scope, rules, is_planned, exclusion, is_major), rules)::double as weight,
    weight * customers_counted($scope, customers_interrupted, customers_again) as counted_customers,
    weight * customer_minutes as counted_minutes,
    months.month_customers
from month_parts as interruptions
cross join rules
join file_names as files using (file_id)
left join memberships as members on members.feeder_key = interruptions.feeder_key
    and interruptions.month >= members.since and interruptions.month < members.until
left join (select month, max(customers_served) as month_customers from system_months, rules where sums_monthly_ratios group by month)
    as months on months.month = interruptions.month
where in_months(counted_from, $first_month, $last_month)
