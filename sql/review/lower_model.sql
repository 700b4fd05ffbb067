-- lower_model: one value, whether the unnamed model's SAIFI or SAIDI is under $share of that of the
-- model $earlier, on the feeders that both have.
-- reads: current_predictions
with levels as (
    select model, feeder_key, avg(saifi) as saifi, avg(saidi_minutes) as saidi_minutes
    from current_predictions
    group by model, feeder_key
)
select
    sum(unnamed.saifi - $share * earlier.saifi) < 0
    or sum(unnamed.saidi_minutes - $share * earlier.saidi_minutes) < 0
from levels as unnamed
join levels as earlier using (feeder_key)
where unnamed.model = '' and earlier.model = $earlier
