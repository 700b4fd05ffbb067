-- memberships: the feeders of each month, with their zones and substations.
select month, memberships.* exclude (since, until)
from calendar
join memberships on month >= since and month < until
