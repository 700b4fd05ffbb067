-- numbers: one row per field and distinct number that is not plain. A duration that carries its
-- own unit ("1:30:00", "2 h 5 min") has `minutes` instead of a value.
-- reads: decimal_marks, number_parts
-- kept: temp table
-- empty unless: exists (from number_parts)
with spans as (
    select
        parts.*,
        regexp_extract(clean,
            '^(?:(\d+)(?:\.| | ?d[a-zí]*,? ?))?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?: ?h[rs]*)?$',
            ['days', 'first', 'second', 'third']) as clock,
        regexp_extract(replace(clean, ', ', ' '),
            '^p?(?:([\d.,]+) ?(?:d|days?|d[ií]as?))?,? ?t?(?:([\d.,]+) ?(?:h|hs|hrs?|hours?|horas?))?,? ?'
            || '(?:([\d.,]+) ?(?:m|mins?|minutes?|minutos?))?,? ?(?:([\d.,]+) ?(?:s|secs?|seg|seconds?|segundos?))?\.?$',
            ['days', 'hours', 'minutes', 'seconds']) as words,
        list_transform([clock['days'], clock['first'], clock['second'], clock['third']],
            lambda part: coalesce(try_cast(replace(part, ',', '.') as double), 0)) as c,
        -- "1,200 min" could be read two ways, so it is left unread.
        list_transform([words['days'], words['hours'], words['minutes'], words['seconds']], lambda part:
            case when part = '' then 0
                when not regexp_full_match(part, '[1-9]\d{0,2}[.,]\d{3}')
                    then try_cast(replace(part, ',', '.') as double) end) as w
    from number_parts as parts
)
select
    spans.field,
    text,
    case
        when with_point is null or with_comma is null then coalesce(with_point, with_comma)
        when marks.mark = '.' then with_point
        when marks.mark = ',' then with_comma
        else if(abs(with_point) > abs(with_comma), with_point, with_comma)  -- a count: thousands
    end as value,
    case
        when clock.first != '' and clock.third = '' and clock.days = '' and $pairs_are_minutes
            then c[2] + c[3] / 60
        when clock.first != '' then c[1] * 1440 + c[2] * 60 + c[3] + c[4] / 60
        when concat(words.days, words.hours, words.minutes, words.seconds) != ''
            then w[1] * 1440 + w[2] * 60 + w[3] + w[4] / 60
    end as minutes
from spans
left join decimal_marks as marks using (field)
