-- history_versions: one row per year of `studied`, with the version of the year's `facts`, and a
-- digest of the `selection` that its history is for: $scope, and the feeders and their customers.
-- reads: studied, year_facts
-- kept: temp table
select
    year,
    facts,
    concat_ws(' ', $scope::varchar, sum(hash(studied)), exists (from studied where feeder_key is null)) as selection,
    min(month) as first_month,
    max(month) as last_month
from studied
join year_facts using (year)
group by year, facts
