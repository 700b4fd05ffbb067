-- place_keys: the keys of the rows from $first_month to $last_month, and of those so near that,
-- whatever their clocks' offsets, they could share a sequence.
select key
from placed_outages
where start_local >= $first_month::timestamp - interval 2 day
    and start_local < $last_month::timestamp + interval 1 month + interval 2 day
