-- zone_names: the zones of `place_names`.
-- reads: place_names
-- kept: view
select spelling, min(name) as name from place_names where level = 'zone' group by spelling
