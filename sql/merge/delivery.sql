-- delivery: one row describing the log being merged, with the days that it stands for: those from
-- $first_month to $last_month if --covers gave them, else those of its rows.
-- reads: staged_days
-- kept: temp table
select
    $file_id::integer as file_id,
    $source::varchar as source,
    $arrived_at::timestamp as arrived_at,
    $replace::boolean as replaces,
    $rows_only::boolean as rows_only,
    $origin_prefix::varchar as origin_prefix,
    $first_month::date is not null as has_covers,
    coalesce($first_month::date, min(day)) as first_day,
    coalesce(last_day($last_month::date), max(day)) as last_day
from staged_days
where is_usable
