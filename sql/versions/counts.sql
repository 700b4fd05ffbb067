-- counts: the customer counts that hold in each month.
select month, feeder_key, customers_served, kva_served, parts, is_logged
from calendar
join counts on month >= from_month and month < until_month
