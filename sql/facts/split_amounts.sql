-- split_amounts: one row per month of each row of `amounts` that spans several, with that month's `share` of
-- its minutes. What is counted stays in the first month, and the others' parts are `is_carried`. It is
-- empty unless the rulebook splits minutes among months.
-- reads: amounts
-- kept: table
-- empty unless: $splits_minutes
with spanned as (
    -- Two hours allow for a change of the clocks.
    select
        amounts.* rename (month as start_month),
        unnest(generate_series(month, start_local + to_seconds(duration_minutes * 60 + 7200), interval 1 month)) as opening
    from amounts
    where $splits_minutes and duration_minutes > 0 and not is_absorbed
        and start_local + to_seconds(duration_minutes * 60 + 7200) > month + interval 1 month
),
reached as (
    select
        spanned.*,
        opening > start_month as is_carried,
        greatest(0, epoch(if(
            $timezone::varchar is null, opening - start_local, timezone('UTC', timezone($timezone::varchar, opening)) - start_instant
        )) / 60) as minutes_before
    from spanned
    where minutes_before < duration_minutes - 1e-6
),
shared as (
    select
        reached.*,
        (lead(minutes_before, 1, duration_minutes) over (partition by file_id, line order by opening) - minutes_before)
            / duration_minutes as share
    from reached
)
select
    * exclude (start_month, opening, minutes_before) replace (
        {{ for sum in indices.SUMS: {sum.name} * {sum.month_share} as {sum.name}, }}
        all_minutes * share as all_minutes,
        if(is_carried, 0, customers_again) as customers_again
    ),
    opening::date as month,
    greatest(opening, start_local) as counted_from
from shared
where share < 1
