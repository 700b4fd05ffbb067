-- cause_classes: one row per wording of a cause, with what a table of codes says of it, if it is such a
-- code or starts with one. Python then works out its class and its exclusion.
-- reads: current_causes, wordings
-- kept: lookup
with codes as (
    select plain_code(cause) as code, arg_max_null(description, file_id) as description, arg_max_null(cause_class, file_id) as named_class
    from current_causes
    group by code
)
select cause, coalesce(whole.description, part.description) as description, coalesce(whole.named_class, part.named_class) as named_class
from (select distinct cause from wordings where cause is not null)
left join codes as whole on whole.code = plain_code(cause)
left join codes as part on whole.code is null and part.code = plain_code(regexp_extract(cause, '^(.*?)( ?[-:] | |$)', 1))
