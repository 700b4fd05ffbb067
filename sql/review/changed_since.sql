-- changed_since: the name of the last file to change days that the file $file_id is the whole truth for.
-- reads: files
select later.name
from files as own
join files as later on later.source = own.source and later.position > own.position
    and later.first_day <= own.last_whole_day and later.last_day >= own.first_whole_day
where own.file_id = $file_id and own.style = 'months' and later.accepted + later.open + later.removed > 0
order by later.position desc
limit 1
