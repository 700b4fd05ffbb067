-- studied_predictions: one row per feeder and index of `dated_predictions`, with the mean of the yearly
-- rates that hold in the feeder's studied months. A feeder's first rate also serves for earlier months.
-- reads: dated_predictions, studied
with rates as (
    select feeder, index, per_year,
        if(month = min(month) over (partition by feeder, index), date '0001-01-01', month::date) as first_month,
        lead(month::date, 1, date '9999-12-01') over (partition by feeder, index order by month) as next_month
    from dated_predictions
)
select feeder, index, avg(per_year) as mean_per_year
from rates
join studied using (feeder)
where studied.month >= first_month and studied.month < next_month
group by feeder, index
