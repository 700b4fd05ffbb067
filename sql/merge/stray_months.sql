-- stray_months: the months in which the log has only stray rows, and $source has stored ones.
-- reads: delivered_outages, file_months
select month
from file_months
where not is_bulk
    and month in (select date_trunc('month', start_local) from delivered_outages where source = $source)
order by month
