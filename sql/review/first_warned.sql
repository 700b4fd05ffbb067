-- first_warned: the first $most rows of each warning that a file has raised, and of each feeder that has no count.
select raised_by, rule, file, line, fields
from ({{ marts/findings }})
where state = 'warning'
qualify row_number() over (
    partition by raised_by, rule, if(rule = 'unknown_feeder', fields ->> 'feeder', null) order by position, line
) <= $most
order by position, line
