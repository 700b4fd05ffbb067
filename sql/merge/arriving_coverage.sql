-- arriving_coverage: the months that the log being merged covers. It makes a month of its bulk
-- complete if it covers every day from $first_day to $last_day, and the month had ended by $known_until.
-- A stream covers only its bulk and the months of its rows. See also facts/source_months.
-- reads: arriving, delivery, file_months, staged_days
with counted as (
    select
        file_months.*,
        greatest(month, $first_day::date) as first_covered,
        least(last_day(month), $last_day::date, $known_until::date - 1) as last_covered
    from file_months
)
select
    file_id,
    source,
    month,
    is_bulk and first_covered = month and last_covered = last_day(month) as is_complete,
    if(is_bulk and first_covered <= last_covered, (1::bigint << day(last_covered)) - (1::bigint << (day(first_covered) - 1)), 0) as days,
    is_bulk and style in ('changes', 'rows') as awaits_next
from counted, delivery
where case
    when style in ('posts', 'fixes') then has_covers
    when style is null then true
    else is_bulk or month in (select date_trunc('month', day) from staged_days where is_usable)
end
union all
select distinct delivery.file_id, arriving.source, date_trunc('month', start_local)::date, false, 0, false
from arriving, delivery
where style in ('posts', 'fixes')
