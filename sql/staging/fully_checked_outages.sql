-- fully_checked_outages: one row per row of the log that is not plain, with its times placed in
-- their zone and staging/checked_outages applied. $zone is the zone of times written without an
-- offset; $local_zone is the utility's.
-- reads: clock_days, parsed_outages
-- kept: temp table
with offsets as (
    -- The offsets from UTC that the start (s1, s2) and the end (e1, e2) can have.
    select
        parsed.*,
        minutes_between(start_clock, end_clock) as clock_minutes,
        -- With no zone set, a time without an offset borrows that of the row's other time.
        coalesce(start_offset, first_offset(start_clock, $zone::varchar, s.before, s.after), end_offset, 0) as s1,
        coalesce(start_offset, second_offset(start_clock, $zone::varchar, s.before, s.after), end_offset, 0) as s2,
        coalesce(end_offset, first_offset(end_clock, $zone::varchar, e.before, e.after), start_offset, 0) as e1,
        coalesce(end_offset, second_offset(end_clock, $zone::varchar, e.before, e.after), start_offset, 0) as e2,
        coalesce(start_offset is null and never_happened(start_clock, $zone::varchar, s.before, s.after), false)
            or coalesce(end_offset is null and never_happened(end_clock, $zone::varchar, e.before, e.after), false)
            as is_skipped_time
    from parsed_outages as parsed
    left join clock_days as s on s.day = start_clock::date
    left join clock_days as e on e.day = end_clock::date
),
readings as (
    -- In a repeated hour: the reading that agrees with a stated duration, else the first that
    -- gives no negative duration.
    select
        offsets.*,
        case when s1 = s2 and e1 = e2 then [s1, e1] else coalesce(
            list_filter([[s1, e1], [s1, e2], [s2, e2], [s2, e1]],
                lambda pair: abs(clock_minutes + pair[1] - pair[2] - stated_minutes) <= 5)[1],
            list_filter([[s1, e1], [s1, e2], [s2, e2], [s2, e1]],
                lambda pair: clock_minutes + pair[1] - pair[2] >= 0)[1],
            [s1, e1]
        ) end as reading
    from offsets
),
read_outages as (
    select
        readings.*,
        clock_minutes + (reading[1] - reading[2]) as real_minutes,
        if(is_skipped_time and real_minutes < 0, clock_minutes, real_minutes) as elapsed_minutes,
        plus_minutes(start_clock, -reading[1]) as start_instant,
        case when $local_zone is null or start_offset is null and $zone = $local_zone then start_clock
            else timezone($local_zone::varchar, start_instant::timestamptz) end as start_local,
        s1 != s2 or e1 != e2 as is_repeated_time,
        end_stamp is null and stated_minutes is null and same_day_end < start_clock as ends_on_next_day_by_guess,
        true as is_read
    from readings
)
select * exclude (is_read) from ({{ staging/checked_outages }})
