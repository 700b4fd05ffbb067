-- yearly_history: one row per feeder (null: all of them together), reporting year and index, over
-- the months in `studied` from $first_month to $last_month. Beside the total are the number of days
-- that add to it, the sum of their squares and the largest, which give its spread. `set_aside` sums the
-- outages that each make up most of a major event day, which may then be no storm. In `studied`, a null feeder is the whole system.
-- reads: interruptions, rules, studied, studied_outages
with members as (
    from studied where month between $first_month::date and $last_month::date
),
weighted as (
    select
        feeder_key, day, customers_interrupted, customers_again, customer_minutes, momentary_interruptions,
        weight_of(left_out_by($scope, rules, is_planned, exclusion, is_major), rules) as weight
    from interruptions, rules
    where in_months(start_local, $first_month, $last_month)
),
amounts as (
    select feeder_key, day,
        weight * customers_counted($scope, customers_interrupted, customers_again) as saifi,
        weight * customer_minutes as saidi_minutes, weight * momentary_interruptions as maifi,
        0 as outages, 0 as outage_minutes, 0 as momentaries, false as is_set_aside
    from weighted
    union all
    select feeder_key, day, 0, 0, 0, 1, longest_minutes, 0, false from studied_outages where not is_set_aside
    union all
    select feeder_key, day, 0, 0, 0, 0, 0, count(distinct (source, coalesce(outage_id, start_local::varchar))), false
    from interruptions, rules
    where not is_sustained and customers > 0 and in_months(start_local, $first_month, $last_month)
        and left_out_by($scope, rules, is_planned, exclusion, is_major) is null
    group by feeder_key, day
    union all
    select feeder_key, day, customers_interrupted, customer_minutes, 0, 1, 0, 0, true
    from studied_outages
    where is_set_aside
    qualify customer_minutes > sum(customer_minutes) over (partition by day) / 2
),
days as (
    select studied.feeder, studied.year, day, is_set_aside,
        sum(saifi) as saifi, sum(saidi_minutes) as saidi_minutes, sum(maifi) as maifi, sum(outages)::double as outages,
        sum(outage_minutes) as outage_minutes, sum(momentaries)::double as momentaries
    from amounts
    join members as studied on studied.month = date_trunc('month', day) and studied.feeder_key = amounts.feeder_key
    group by grouping sets ((studied.feeder, studied.year, day, is_set_aside), (studied.year, day, is_set_aside))
    having grouping(studied.feeder) = 0 or not exists (from studied where feeder_key is null)
    union all
    select null, studied.year, day, is_set_aside, sum(saifi), sum(saidi_minutes), sum(maifi), sum(outages),
        sum(outage_minutes), sum(momentaries)
    from amounts
    join members as studied on studied.month = date_trunc('month', day) and studied.feeder_key is null
    group by all
),
summed as (
    select
        feeder,
        year,
        index,
        coalesce(sum(value) filter (not is_set_aside), 0) as total,
        count(*) filter (value > 0 and not is_set_aside) as days,
        coalesce(sum(value * value) filter (not is_set_aside), 0) as squares,
        coalesce(max(value) filter (not is_set_aside), 0) as largest,
        coalesce(sum(value) filter (is_set_aside), 0) as set_aside
    from (unpivot days on saifi, saidi_minutes, maifi, outages, outage_minutes, momentaries into name index value value)
    group by all
),
served as (
    select feeder, year, month, customers_served from members
    union all
    select null, year, month, sum(customers_served) from members
    where not exists (from studied where feeder_key is null)
    group by year, month
),
exposure as (
    select feeder, year, count(*) as months, avg(customers_served) as customers_served from served group by all
)
select
    exposure.*,
    indices.index,
    coalesce(total, 0) as total,
    coalesce(days, 0) as days,
    coalesce(squares, 0) as squares,
    coalesce(largest, 0) as largest,
    coalesce(set_aside, 0) as set_aside
from exposure
cross join (values ('saifi'), ('saidi_minutes'), ('maifi'), ('outages'), ('outage_minutes'), ('momentaries')) as indices(index)
left join summed on summed.feeder is not distinct from exposure.feeder and summed.year = exposure.year
    and summed.index = indices.index
