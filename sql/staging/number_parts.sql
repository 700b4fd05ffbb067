-- number_parts: one row per field and distinct number that is not plain, read with a decimal
-- point and with a decimal comma. "1.234" has both readings; "1.234,5" has one; "abc" has none.
-- reads: number_texts
-- kept: temp table
-- empty unless: exists (from number_texts)
with cleaned as (
    select
        field,
        is_count,
        text,
        lower(translate(regexp_replace(text, '[\s\p{Z}]+', ' ', 'g'), '０１２３４５６７８９．，−’', '0123456789.,-''')) as clean,
        regexp_replace(clean, '(\d)[ ''](\d{3})(?:[ ''](\d{3}))?(?:[ ''](\d{3}))?\b', '\1\2\3\4') as tight
    from (select distinct field, is_count, text from number_texts)
)
select
    field,
    is_count,
    text,
    clean,
    case when regexp_full_match(tight, '[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d{1,2})?|[1-9]\d{0,2}(,\d{3})+(\.\d*)?)')
        then try_cast(replace(tight, ',', '') as double) end as with_point,
    case when regexp_full_match(tight, '[-+]?((\d+,?\d*|,\d+)(e[-+]?\d{1,2})?|[1-9]\d{0,2}(\.\d{3})+(,\d*)?)')
        then try_cast(replace(replace(tight, '.', ''), ',', '.') as double) end as with_comma
from cleaned
