-- total_days: one row per day of the months for which earlier totals give the system's SAIDI day by
-- day. A day that they leave out was quiet. A month at either end is partial if they miss over a week of it.
-- reads: calendar, total_sums
-- kept: table
-- empty unless: exists (from total_sums)
with given as (
    from total_sums where feeder_key is null and day is not null and customer_minutes is not null
),
months as (
    select
        month,
        avg(customers_served) as customers_served,
        bool_or(is_nominal) as is_nominal,
        (month - interval 1 month)::date not in (select month from given) and day(min(day)) > 8
            or (month + interval 1 month)::date not in (select month from given) and last_day(month) - max(day) > 7 as is_partial
    from given
    group by month
)
select
    days.*,
    calendar.year,
    if(days.is_nominal, null, coalesce(given.customer_minutes, 0)) as customer_minutes,
    coalesce(given.customer_minutes, 0) / coalesce(given.customers_served, days.customers_served) as saidi_minutes
from (select months.*, unnest(generate_series(month, last_day(month), interval 1 day))::date as day from months) as days
join calendar using (month)
left join given using (day)
