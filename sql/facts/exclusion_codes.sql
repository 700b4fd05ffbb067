-- exclusion_codes: one row per wording of an exclusion, to which Python adds its code.
-- reads: wordings
-- kept: lookup
select distinct exclusion as wording from wordings where exclusion is not null
