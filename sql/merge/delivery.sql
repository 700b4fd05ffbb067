-- delivery: one row describing the log being merged. It stands for the days that --covers gave, else
-- for those of its rows. `warehouse/spans.py` works out the other days.
-- reads: staged_days
-- kept: temp table
select
    $file_id::integer as file_id,
    $source::varchar as source,
    $style::varchar as style,
    $is_format_1::boolean as is_format_1,
    $is_cut_by_end::boolean as is_cut_by_end,
    $arrived_at::timestamp as arrived_at,
    $replace::boolean as replaces,
    $rows_only::boolean as rows_only,
    $origin_prefix::varchar as origin_prefix,
    $first_day::date is not null as has_covers,
    coalesce($first_day::date, min(day)) as first_day,
    coalesce($last_day::date, max(day)) as last_day,
    $first_whole_day::date as first_whole_day,
    $last_whole_day::date as last_whole_day,
    min(first_moment) filter (cut_day >= $first_bulk_day::date) as first_moment,
    max(last_moment) filter (cut_day <= $last_bulk_day::date) as last_moment
from staged_days
where is_usable
