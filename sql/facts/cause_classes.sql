-- cause_classes: one row per wording of a cause, to which Python adds its class and its exclusion.
-- reads: wordings
-- kept: lookup
select distinct cause from wordings where cause is not null
