-- month_amounts: `amounts`, with each row that is split among months replaced by its parts. `day` is
-- still that of the start. A part's `month` is the one that holds `counted_from`.
-- reads: amounts, split_amounts
-- kept: view
select amounts.*, start_local as counted_from, 1::double as share, false as is_carried
from amounts
anti join split_amounts using (file_id, line)
union all by name
from split_amounts
