-- rules: one row with the rulebook in force, and the settings that bear on the figures.
-- kept: table
select
    -- Durations are compared in hundredths of a second, so that 0.083333 hours is five minutes.
    round($threshold_minutes::double * 6000) + if($includes_threshold, -0.5, 0.5) as sustained_from_centiseconds,
    $planned_weight::double as planned_weight,
    $exclusions::varchar[] || ['not_reportable'] as exclusions,
    $count_reinterruptions::boolean as count_reinterruptions,
    $tiu_sustained_only::boolean as tiu_sustained_only,
    $year_starts_in_month::integer as year_starts_in_month,
    $sums_monthly_ratios::boolean as sums_monthly_ratios,
    $cemi_interruptions::integer as cemi_interruptions,
    $celid_single_hours::double as celid_single_hours,
    $celid_total_hours::double as celid_total_hours,
    $judged_by::varchar as judged_by,
    $major_method::varchar as major_method,
    $excludes_major_days::boolean as excludes_major_days,
    $given_customers::double as given_customers,
    $retired_sources::varchar[] as retired_sources
