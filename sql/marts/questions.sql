-- questions: one row per year of `studied`, with a digest of all that its history under $scope
-- depends on beside the year's `facts`.
select
    year,
    facts,
    concat_ws(' ', $scope::varchar, sum(hash(studied)), exists (from studied where feeder_key is null)) as question,
    min(month) as first_month,
    max(month) as last_month
from studied
join year_facts using (year)
group by year, facts
