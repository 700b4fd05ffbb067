-- exclusion_codes: one row per wording of an exclusion, to which Python adds its code, and whether
-- it `is_regulators`: one that the rulebook lists.
-- reads: wordings
-- kept: lookup
select distinct exclusion as wording from wordings where exclusion is not null
