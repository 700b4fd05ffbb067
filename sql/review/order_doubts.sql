-- order_doubts: one row per file that is taken for the newer one though a warning says otherwise, with
-- the first file that it may be older than.
-- reads: files, row_warnings
select row_warnings.file_id, arg_min(rule, position) as rule, arg_min(other_file_id, position) as other_file_id
from row_warnings
join files on files.file_id = other_file_id
where rule in ('reverted', 'ends_early', 'inside_longer')
group by row_warnings.file_id
