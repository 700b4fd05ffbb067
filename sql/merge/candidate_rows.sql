-- candidate_rows: the stored rows that the log being merged could replace or repeat: those of its source
-- and days, or of its months when it replaces them.
-- reads: current_outages, delivery, file_months
-- kept: temp view
select stored.*, content_of(stored) as content
from current_outages as stored, delivery
where stored.source = delivery.source
    and date_trunc('month', stored.start_local) in (select month from file_months)
    and (delivery.replaces or stored.start_local::date between delivery.first_day and delivery.last_day)
