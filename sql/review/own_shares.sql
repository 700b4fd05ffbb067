-- own_shares: one row per log whose rows state their share of SAIDI, with the sums of those shares and of
-- the same rows' customer-minutes. `behind` is the minutes to a share, in the rows where that is least:
-- the others may have been restored in stages. Shares may also be of each feeder, zone or substation.
-- reads: feeder_months, judged_outages, memberships, system_months
with shared as (
    select file_id, month, stated_saidi, all_minutes, is_sustained, served, feeder_key,
        place_of('zone', outages, members) as zone, place_of('substation', outages, members) as substation,
        if(stated_saidi > 0 and all_minutes > 0, all_minutes / stated_saidi, null) as behind
    from judged_outages as outages
    join (select month, customers_served as served from system_months) using (month)
    left join (select * rename (feeder_key as member) from memberships) as members
        on member = feeder_key and month >= since and month < until
    where stated_saidi is not null and file_id > 0
),
by_place as (
    select file_id, level, place, sum(all_minutes) as minutes, sum(stated_saidi) * median(behind) as theirs, count(*) as rows,
        quantile_cont(behind, 0.75) < 1.05 * quantile_cont(behind, 0.25) as is_steady
    from (select *, unnest(range(4)) as level, unnest(['', feeder_key, zone, substation]) as place from shared)
    group by file_id, level, place
),
by_level as (
    select file_id, level, count(*) < sum(rows) and sum(abs(minutes - theirs)) <= 0.05 * sum(minutes)
        and 5 * coalesce(sum(rows) filter (not is_steady), 0) <= sum(rows) as fits
    from by_place
    group by file_id, level
),
fitting as (
    select file_id, bool_or(fits) filter (level = 0) as is_steady, bool_or(fits) and not is_steady as is_by_place
    from by_level
    group by file_id
)
select
    file_id,
    sum(stated_saidi) as shares,
    sum(all_minutes) as minutes,
    coalesce(sum(all_minutes) filter (is_sustained), 0) as sustained_minutes,
    avg(served) as served,
    if(is_steady, median(behind), quantile_disc(behind, 0.1)) as behind,
    is_steady,
    fitting.is_by_place
        or file_id in (
            select file_id from shared join feeder_months as own using (feeder_key, month)
            group by file_id having abs(sum(all_minutes / nullif(own.customers_served, 0)) / sum(stated_saidi) - 1) < 0.05
        ) as is_by_place,
    min(month) as first_month,
    max(month) as last_month
from shared
join fitting using (file_id)
group by file_id, is_steady, fitting.is_by_place
having count(shared.behind) > 0
