-- stamp_parts: one row per distinct date or time that is not plain, with the day that it
-- would be in each order of day, month and year. $is_from_1904 says that the workbook's serial dates count from then.
-- reads: date_words, stamp_texts, zone_words
-- kept: temp table
-- empty unless: exists (from stamp_texts)
with cleaned as (
    select
        text,
        regexp_replace(regexp_replace(lower(strip_accents(text)), '[\s\p{Z}]+', ' ', 'g'),
            '^((?:19|20)\d{6})[ t]?(\d\d)(\d\d)(\d\d)?(z?)$', '\1 \2:\3:\4\5') as spaced,
        -- Times with points, as DB2 and people write them; then Java's, whose year comes last.
        regexp_replace(regexp_replace(regexp_replace(spaced,
            '^(\d{4}-\d\d-\d\d)[- ](\d\d)\.(\d\d)\.(\d\d(?:\.\d+)?)$', '\1 \2:\3:\4'),
            '^(\S+[-/.]\S+[-/.]\d+) (\d\d?)\.(\d\d)((?:\.\d\d)?(?: ?[ap]\.? ?m\.?)?)$', '\1 \2:\3\4'),
            '^([a-z]{3} [a-z]{3} \d+) (\d\d:\d\d:\d\d(?: [a-z]+)?) (\d{4})$', '\1 \3 \2') as clean
    from (select distinct text from stamp_texts)
),
split as (
    select
        text,
        clean,
        regexp_extract(clean,
            '^(|.*?(?:[ t,_]|\d{4}:))(\d{1,2}(?:[:h]\d\d|\.\d\d\.\d\d(?:\.\d+)? ?[ap]| ?[ap]\.? ?m\b).*)$',
            ['date', 'time']) as part
    from cleaned
),
halves as (
    select
        text,
        if(part.time = '', clean, part.date) as date_text,
        part.time as time_text
    from split
),
time_pieces as (
    select
        time_text,
        regexp_extract(time_text,
            '^(\d{1,2})(?:[:h.](\d\d))?(?:[:.](\d\d(?:[.,:]\d+)?)?)? ?(?:([ap])\.? ?m\.?|(?:horas|hrs|hs|h)\b\.?)?'
            || ' ?([a-z]*) ?(?:([+-])(\d{1,2}):?(\d\d)?)?$',
            ['hour', 'minute', 'second', 'half', 'zone', 'sign', 'offset_hour', 'offset_minute']
        ) as piece,
        try_cast(piece['hour'] as integer) as hour,
        coalesce(try_cast(piece['minute'] as integer), 0) as minute,
        coalesce(try_cast(translate(piece['second'], ',:', '..') as double), 0) as second
    from (select distinct time_text from halves where time_text != '')
),
times as (
    select
        time_text,
        case piece.half when 'a' then hour % 12 when 'p' then hour % 12 + 12 else hour end * 60
            + minute + second / 60 as minutes,
        case when piece.sign = '' then zones.offset_minutes
            else (piece.sign || '1')::integer * (try_cast(piece.offset_hour as integer) * 60
                + coalesce(try_cast(piece.offset_minute as integer), 0)) end as offset_minutes
    from time_pieces
    left join zone_words as zones on zones.word = piece.zone
    where minute < 60 and second < 60
        and (hour < 24 or hour = 24 and minute + second = 0 and piece.half = '')
        and not (piece.half = 'a' and hour > 12)
        and (piece.zone = '' or zones.word is not null)
        and coalesce(try_cast(piece.offset_hour as integer), 0) <= 14
),
date_pieces as (
    select
        date_text,
        regexp_extract_all(date_text, '\d+') as digits,
        list_transform(digits, lambda d: try_cast(d as integer)) as n,
        list_transform(regexp_extract_all(date_text, '[a-z]+'), lambda w: words[w]) as meanings,
        list_filter(meanings, lambda m: m > 0)[-1] as named_month,  -- "mar" is also a Tuesday
        try_cast(replace(date_text, ',', '.') as double) as number
    from (select distinct date_text from halves where date_text != ''),
        (select map(list(word), list(month)) as words from date_words)
),
dates as (
    select
        date_text,
        case
            when regexp_full_match(date_text, '[1-7]\d{4}([.,]\d+)?')  -- a spreadsheet's serial
                then timestamp '1899-12-30' + to_seconds(round(number * 86400)::bigint) + to_days(if($is_from_1904, 1462, 0))
            when regexp_full_match(date_text, '1\d{9}(\d{3})?')  -- Unix time
                then epoch_ms(number::bigint * if(strlen(date_text) = 10, 1000, 1))
        end as counted,
        case
            when regexp_full_match(date_text, '0([.,]\d+)?') then round(number * 86400) / 60
            when regexp_full_match(date_text, '([01]?\d|2[0-3])[0-5]\d|2400')
                then n[1] // 100 * 60 + n[1] % 100
        end as bare_minutes,
        len(n) = 3 and named_month is null and strlen(digits[1]) <= 2
            and strlen(digits[3]) in (2, 4) as needs_order,
        if(strlen(digits[-1]) = 2, n[-1] + if(n[-1] < 69, 2000, 1900), n[-1]) as last_year,
        case
            when counted is not null then counted::date
            when len(n) = 3 and named_month is null and strlen(digits[1]) = 4
                then try(make_date(n[1], n[2], n[3]))
            when len(n) = 2 and strlen(digits[1]) = 4 then try(make_date(n[1], named_month, n[2]))
            when len(n) = 2 then try(make_date(last_year, named_month, n[1]))
            when len(n) = 1 and strlen(digits[1]) = 8
                then try(make_date(n[1] // 10000, n[1] // 100 % 100, n[1] % 100))
        end as only_day,
        if(needs_order, try(make_date(last_year, n[2], n[1])), only_day) as day_first,
        if(needs_order, try(make_date(last_year, n[1], n[2])), only_day) as month_first,
        if(needs_order and strlen(digits[3]) = 2,
            try(make_date(n[1] + if(n[1] < 69, 2000, 1900), n[2], n[3])), only_day) as year_first,
        case
            when len(n) = 1 and named_month is not null then try(make_date(last_year, named_month, 1))
            when len(n) = 1 and strlen(digits[1]) = 4 then try(make_date(n[1], 1, 1))
            when len(n) = 1 and strlen(digits[1]) = 6 then try(make_date(n[1] // 100, n[1] % 100, 1))
            when len(n) = 2 and strlen(digits[1]) = 4 then try(make_date(n[1], n[2], 1))
            when len(n) = 2 and strlen(digits[2]) = 4 then try(make_date(n[2], n[1], 1))
        end as only_month
    from date_pieces
    where list_count(meanings) = len(meanings) and not starts_with(date_text, '-')
)
select
    halves.text,
    halves.date_text != '' and dates.bare_minutes is null as has_date,
    coalesce(dates.needs_order, false) as needs_order,
    dates.day_first,
    dates.month_first,
    dates.year_first,
    dates.only_month,
    case when halves.time_text != '' then times.minutes
        when dates.counted is not null and not regexp_full_match(halves.date_text, '\d{5}')
            then minutes_between(dates.counted::date::timestamp, dates.counted)
        else dates.bare_minutes end as minutes,
    if(regexp_full_match(halves.date_text, '1\d{9}(\d{3})?'), 0, times.offset_minutes) as offset_minutes
from halves
left join dates using (date_text)
left join times using (time_text)
where halves.time_text = '' or times.minutes is not null
