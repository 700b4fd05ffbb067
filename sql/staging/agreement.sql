-- agreement: one row with the share of the log's rows that pass each check of one column against the
-- others, or null where the log cannot be checked so. A duration may be in any unit.
-- reads: parsed_outages
with measured as (
    select
        start_clock,
        minutes_between(start_clock, end_clock) as elapsed,
        stated_minutes,
        stated_customer_minutes as stated,
        coalesce(elapsed, stated_minutes) * customers_affected_number as computed,
        nullif(coalesce(stated, computed), 0) / nullif(saidi_number, 0) as customers_behind
    from parsed_outages
)
select
    avg((start_clock is not null and coalesce(elapsed, 0) >= 0)::integer) as times,
    greatest(
        {{ for unit in fields.DURATION_UNITS:
        avg((abs(elapsed - stated_minutes * {unit}) <= 1 + elapsed / 50)::integer) filter (elapsed > 0), }}
        null
    ) as duration,
    avg((abs(stated - computed) <= 1 + stated / 20)::integer) filter (stated > 0) as customer_minutes,
    if(count(customers_behind) > 2, avg((abs(customers_behind / (select median(customers_behind) from measured) - 1) < 0.02)::integer), null)
        as saidi
from measured
