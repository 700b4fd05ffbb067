-- summed_ratios: one row per group, period of the table `periods` and scope, with the indices that come from
-- adding up its months' own, which are in `month_indices`. They are undefined if any month's is.
-- reads: month_indices, periods
with summed as (
    select
        name,
        periods.period,
        scope,
        count(*) as months,
        sum(calendar_minutes) as calendar_minutes,
        {{ for index in indices.INDICES_THAT_ADD_UP: if(count({index.name}) = count(*), sum({index.name}), null) as {index.name}, }}
    from month_indices
    join periods on month_indices.first_month between periods.first_month and periods.last_month
    where months_covered > 0
    group by name, periods.period, scope
)
select
    name,
    period,
    scope,
    months,
    {{ for index in indices.INDICES_OF_MONTHS: {index.of_months} as {index.name}_of_months, }}
from summed
