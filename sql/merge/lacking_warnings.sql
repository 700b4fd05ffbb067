-- lacking_warnings: one row per stored row and doubt that its absence raises. It is `omitted` if it
-- stays though it lies from $first_day to $last_day, unless a window was merely cut short there.
-- With $is_large_removal, so many were removed that the log may not be the whole truth after all.
-- reads: delivery, lacking_rows
select
    if(is_removed, 'large_removal', 'omitted') as rule,
    lacking.file_id as of_file_id,
    line,
    lacking.file_id as other_file_id,
    line as other_line
from lacking_rows as lacking, delivery
where if(is_removed, $is_large_removal, moment::date between $first_day::date and $last_day::date
    and (style is distinct from 'window' or moment::date not in ($first_day::date, $last_day::date) or moment between first_moment and last_moment))
