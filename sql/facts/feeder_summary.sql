-- feeder_summary: one row saying whether any feeder has a customer count, and whether any outage
-- names no feeder.
-- reads: counts, monthly_sums
-- kept: table
select
    exists (from counts where level = 'feeder' and customers_served is not null and not is_logged) as has_feeder_counts,
    exists (from monthly_sums where feeder_key is null) as has_unnamed_feeder
