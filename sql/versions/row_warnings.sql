-- row_warnings: the lines of each file that have a warning, under every month that the file covers.
select month, file_id, lines
from coverage
join (select of_file_id as file_id, sum(hash(line)) as lines from row_warnings group by 1) using (file_id)
