-- count_dips: one row per count that lies over a fifth, and ten customers, from the one before it, where
-- the next count or the one after that comes back to within a tenth; and per latest count that is five times
-- the one before it, or a fifth of it.
-- reads: current_customers
with series as (
    select
        file_id, line, feeder, month, customers_served as customers,
        list(customers_served) over (same_feeder rows between 2 preceding and 1 preceding) as earlier,
        list(customers_served) over (same_feeder rows between 1 following and 2 following) as later
    from current_customers
    where month is not null and customers_served is not null and level in ('feeder', 'system')
    window same_feeder as (partition by feeder_key order by month)
),
judged as (
    select
        series.*,
        -- (the count before the dip, the count after it), for a dip of one month, or either of two
        list_filter(
            [[earlier[-1], later[1], customers], [earlier[-1], later[2], later[1]], [if(len(earlier) = 2, earlier[1], null), later[1], earlier[-1]]],
            lambda ends: abs(customers - ends[1]) > greatest(ends[1] / 5, 10) and abs(ends[3] - ends[1]) > ends[1] / 5
                and abs(ends[2] - ends[1]) <= ends[1] / 10
        )[1][1] as before_dip,
        if(len(coalesce(later, [])) = 0 and customers > 0 and abs(customers - earlier[-1]) > 10
            and ratio(customers, earlier[-1]) not between 0.2 and 5 and ratio(customers, earlier[1]) not between 0.2 and 5, earlier[-1], before_dip) as usual
    from series
)
select file_id, line, feeder, month, customers, usual from judged where usual > 0 order by file_id, abs(customers - usual) desc, line
