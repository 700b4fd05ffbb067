-- marked_minutes: one row with the customer-minutes of the rows of some files, $file_ids, whose attribute
-- $name has one of the $values.
-- reads: judged_outages, row_attributes
select sum(all_minutes)
from judged_outages
semi join (
    from row_attributes
    where list_contains($file_ids, file_id) and name = $name and list_contains($values, lower(strip_accents(value)))
) using (file_id, line)
