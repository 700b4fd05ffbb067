-- outdated_fixes: the lines that fix a row which a later export, or a retraction, has dealt with.
select line
from odd_outages
where origin is not null and rule is distinct from 'listed_only'
    and origin not in (
        select origin from current_set_aside where origin is not null
        union all
        select origin from current_outages where origin is not null
    )
