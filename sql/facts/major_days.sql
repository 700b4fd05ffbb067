-- major_days: one row per major event day of an `event_zone`.
-- reads: judged_days
-- kept: view
from judged_days where is_major
