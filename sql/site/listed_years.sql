-- listed_years: the years whose outages the site lists: the latest that hold up to $most_rows rows
-- together, and any that reach $since.
-- reads: calendar, day_sums
select year::varchar
from calendar
left join day_sums using (month)
group by year
qualify sum(sum(rows)) over (order by year desc) <= $most_rows or max(month) >= $since
