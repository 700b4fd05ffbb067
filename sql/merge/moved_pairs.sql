-- moved_pairs: the `shifted_pairs`, if the whole log has moved by the same hours, give or take summer time.
-- reads: candidate_rows, delivery, shifted_pairs, unchanged
-- kept: temp table
-- empty unless: exists (from shifted_pairs)
from shifted_pairs
where abs(hours - (select mode(hours) from shifted_pairs)) <= 1 and not exists (from unchanged)
qualify count(*) over () >= greatest(2, (select count(*) / 2 from candidate_rows, delivery where moment between first_moment and last_moment))
