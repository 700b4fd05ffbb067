-- source_months: one row per source and month that it covers. The month is complete if one file, or
-- several together, cover all of it after it has ended. In a stream, the first delivery after its end
-- completes it; but posted rows never complete a month that a file has covered.
-- Months that only stray rows reached out to are dropped once those rows are corrected or void.
-- reads: coverage, files, wordings
-- kept: table
with needed as (
    select min(month) as first_month, max(month) as last_month
    from (select month from coverage where days > 0 union all select month from wordings)
),
covered as (
    select
        coverage.source,
        month,
        bool_or(is_complete) or bit_or(days) = (1::bigint << day(last_day(month))) - 1 as is_whole,
        min(position) filter (awaits_next) as first_of_stream,
        min(position) filter (style in ('posts', 'fixes')) as first_posted,
        min(position) filter (style is null or style not in ('posts', 'fixes')) as first_file
    from coverage
    join files using (file_id)
    cross join needed
    where coalesce(month between first_month and last_month, true) or (delivery ->> 'covers') is not null
    group by coverage.source, month
)
select
    source,
    month,
    coalesce(is_whole, false) or exists (
        from files as later
        where later.source = covered.source and later.arrived_at >= month + interval 1 month and later.kind = 'outages' and (
            later.style in ('changes', 'rows') and later.position > first_of_stream
                and coalesce(later.exported_at >= month + interval 1 month, true)
            or later.style = 'posts' and later.accepted + later.open + later.already_stored > 0
                and later.position >= first_posted and later.position < coalesce(first_file, 2147483647)
        )
    ) as is_complete
from covered
