-- close_keys: the keys of the rows from $first_month to $last_month, and of those so near them that,
-- whatever their clocks' offsets, they could share a sequence. Python keeps only the keys that are
-- within five minutes of another.
-- reads: placed_outages
-- kept: temp table
-- months around: 1
select key
from placed_outages
where start_local >= $first_month::timestamp - interval 2 day
    and start_local < $last_month::timestamp + interval 1 month + interval 2 day
