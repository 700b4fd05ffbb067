-- candidate_rows: the `nearby_rows` of the source of the log being merged.
-- reads: delivery, nearby_rows
-- kept: temp view
from nearby_rows where source = (select source from delivery)
