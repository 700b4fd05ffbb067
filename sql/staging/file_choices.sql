-- file_choices: one row with what holds for the whole log: its units, its time zones, and the
-- days given with --covers. `file_zone` is that of times written without an offset, and
-- `local_zone` is the utility's.
-- kept: temp table
select
    $minutes_per_unit::double as minutes_per_unit,
    $minutes_per_customer_unit::double as minutes_per_customer_unit,
    $has_start_time::boolean as has_start_time,
    $has_end_time::boolean as has_end_time,
    $has_typed_dates::boolean as has_typed_dates,
    $format::integer as format,
    $counts_of::varchar as counts_of,
    $kva_stands_in::boolean as kva_stands_in,
    $minutes_may_be_durations::boolean as minutes_may_be_durations,
    $minutes_per_share::double as minutes_per_share,
    $zone::varchar as file_zone,
    $local_zone::varchar as local_zone,
    $first_day::date as first_day,
    $last_day::date as last_day,
    $is_cut_by_end::boolean as is_cut_by_end
