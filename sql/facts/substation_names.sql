-- substation_names: the substations of `place_names`, as `zone_names` has its zones.
-- reads: place_names
-- kept: view
select spelling, min(name) as name from place_names where level = 'substation' group by spelling
