-- summed_numbers: one row per text of $field in which several columns' numbers stand with $plus between
-- them, as a row of `numbers`. It has no value unless every part has one.
-- reads: numbers, sum_texts
with parts as (
    select text, unnest(string_split(text, $plus)) as part from sum_texts where contains(text, $plus)
)
select $field as field, parts.text, if(count(value) = count(*) and min(value) >= 0, sum(value), null) as value
from parts
left join numbers on numbers.field = $field and numbers.text = parts.part
group by parts.text
