-- parsed_outages: one row per row of the file, each cell typed where it can be, before any rule.
-- `start` and `end` hold a date or a timestamp; `start_time` and `end_time` hold a time beside it.
-- reads: fields, file_choices, numbers, stamps
-- kept: temp view
with looked_up as (
    select
        fields.*,
        coalesce(start_plain, plus_minutes(s.day::timestamp, coalesce(s.minutes, 0)))
            as start_stamp,
        coalesce(end_plain, plus_minutes(e.day::timestamp, coalesce(e.minutes, 0)))
            as end_stamp,
        coalesce(st.minutes, epoch(start_time_plain::time) / 60) as start_minutes,
        coalesce(et.minutes, epoch(end_time_plain::time) / 60,
            if(e.day is null, e.minutes, null)) as end_minutes,
        coalesce(end_time_plain::date, et.day) as end_time_day,
        s.day is not null and s.minutes is null as start_is_date,
        e.day is not null and e.minutes is null as end_is_date,
        coalesce(start_time_plain_offset, st.offset_minutes, start_plain_offset, s.offset_minutes) as start_offset,
        coalesce(end_time_plain_offset, et.offset_minutes, end_plain_offset, e.offset_minutes) as end_offset,
        {{ for field in fields.OUTAGE_NUMBERS:
        coalesce({field.name}_plain, {field.name}_lookup.value) as {field.name}_number, }}
        duration_lookup.minutes as duration_with_unit,
        customer_minutes_lookup.minutes as customer_minutes_with_unit
    from fields
    left join stamps as s on s.text = fields.start
    left join stamps as st on st.text = fields.start_time
    left join stamps as e on e.text = fields."end"
    left join stamps as et on et.text = fields.end_time
    {{ for field in fields.OUTAGE_NUMBERS:
    left join numbers as {field.name}_lookup
        on {field.name}_lookup.field = '{field.name}' and {field.name}_lookup.text = fields.{field.name} }}
),
started as (
    select
        looked_up.*,
        file.*,
        case
            when year(start_stamp) not between 1900 and 8999 then null
            when start_time is not null then plus_minutes(start_stamp::date::timestamp, start_minutes)
            when not (file.has_start_time and start_is_date) then start_stamp
        end as start_clock,
        case
            when duration_number between 0 and {{ fields.DURATION.most }} then duration_number * minutes_per_unit
            when duration_with_unit <= {{ fields.DURATION.most }} then duration_with_unit
        end as stated_minutes,
        case
            when customer_minutes_number <= {{ fields.CUSTOMER_MINUTES.most }}
                then customer_minutes_number * minutes_per_customer_unit
            when minutes_per_customer_unit = 60 and customer_minutes_with_unit <= {{ fields.CUSTOMER_MINUTES.most }}
                then customer_minutes_with_unit
        end as stated_customer_minutes
    from looked_up, file_choices as file
)
select
    started.*,
    -- A time alone ends on the start's day, or the next if it is earlier, or as a duration says.
    plus_minutes(start_clock::date::timestamp, end_minutes) as same_day_end,
    case
        when year(end_stamp) not between 1900 and 8999 then null
        when end_stamp is not null and end_time is not null
            then plus_minutes(end_stamp::date::timestamp, end_minutes)
        when end_stamp is not null then if(has_end_time and end_is_date, null, end_stamp)
        when "end" is not null and end_time is not null then null
        when year(end_time_day) between 1971 and 8999
            then plus_minutes(end_time_day::timestamp, end_minutes)
        else same_day_end + to_days(greatest(0, coalesce(
            round((stated_minutes - minutes_between(start_clock, same_day_end)) / 1440)::integer,
            (same_day_end < start_clock)::integer
        )))
    end as end_clock
from started
