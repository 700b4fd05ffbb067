-- macros: how text cells are read, shared by every kind of table.

-- The first test only saves time.
create or replace temp macro trimmed(text) as
    case when text >= '!' and strlen(text) = length(text) and not suffix(text, ' ') and not suffix(text, e'\t')
            and not suffix(text, e'\n') and not suffix(text, e'\r') then text
        else nullif(regexp_replace(text, '^[\s\p{Z}]+|[\s\p{Z}]+$', '', 'g'), '') end;

-- Our own CSV files put an apostrophe before text that a spreadsheet would run as a formula.
create or replace temp macro unguarded(text) as
    case when starts_with(text, '''') then regexp_replace(text, '^''([-=+@])', '\1') else text end;

-- 11.0 is 11, as a voltage or a code.
create or replace temp macro attribute_value(text) as
    case when suffix(text, '0') then regexp_replace(text[:200], '^(\d+)[.,]00?$', '\1') else unguarded(text)[:200] end;

-- What databases and spreadsheets write for an empty cell.
create or replace temp macro is_blank(text) as
    text is null or strlen(text) <= 4 and text not between '0' and ':'
        and lower(text) in ('null', 'none', 'nan', 'nat', 'n/a', '#n/a', 'na', 'n/d', 'nd', '-', '--', '\n');

create or replace temp macro unless_blank(text) as case when not is_blank(text) then text end;

-- A spreadsheet's error value in any language, the marks of a column that is too narrow, or what
-- stands for a formula that was saved without its value.
create or replace temp macro is_error(text) as
    case when starts_with(text, '#') then regexp_full_match(text, '#(N/[ADV]|#+|[¡¿]?[\pL/0 ]+[!?])') else false end;

-- Its pattern is slow to compile, so this does that once for several cells. The first test only saves time.
create or replace temp macro any_is_error(a, b, c, d, e, f, g) as
    case when a ^@ '#' or b ^@ '#' or c ^@ '#' or d ^@ '#' or e ^@ '#' or f ^@ '#' or g ^@ '#'
        then list_bool_or(list_transform([a, b, c, d, e, f, g], lambda cell: is_error(cell))) else false end;

create or replace temp macro unless_empty(text) as case when not is_blank(text) or starts_with(text, '#') then text end;

-- Whether the words of a cell are just those of a pattern.
create or replace temp macro says(text, pattern) as
    regexp_full_match(trim(regexp_replace(lower(strip_accents(text)), '[^a-z0-9]+', ' ', 'g')), pattern);

-- What systems write for a date that they do not have. The first test only saves time.
create or replace temp macro is_no_date(text) as
    case when text is null or contains(text, '20') and not contains(text, '2099') then false
        else regexp_matches(text, '^(\d\d?[-/.]\d\d?[-/.])?(0000|0001|1753|2099|2999|9999)\b|^00?/0?[01]/1900|^00/00/')
            or regexp_full_match(text, '(1899-12-3[01]|19[07]0-01-01|0?1[-/.]0?1[-/.]19[07]0|(12/30|30/12)/1899)'
                || '([ T](0?0:00(:00(\.0+)?)?(Z|\+00(:00)?)?|12:00(:00)? AM))?') end;

-- Plain values need only a cast. A cast alone would drop "PM" and offsets, so the rest are
-- parsed once for each distinct text, in `stamps` and `numbers`.
create or replace temp macro is_plain_stamp(text) as
    text like '____-__-_____:__:__' or text like '____-__-_____:__';

create or replace temp macro plain_stamp(text) as
    case when is_plain_stamp(text) then try_cast(text as timestamp) end;

-- The same with a fraction of a second, an offset from UTC, or both.
create or replace temp macro is_long_stamp(text) as
    case when strlen(text) > 19 then regexp_full_match(
        text, '\d{4}-\d\d-\d\d[T ]([01]\d|2[0-3]):\d\d:\d\d(\.\d{1,6}0*)?(Z|[+-](0\d|1[0-4])(:\d\d)?)?'
    ) end;

create or replace temp macro offset_text(text) as ltrim(substr(text, 20), '.0123456789');

create or replace temp macro offset_minutes(text) as
    case when text = 'Z' then 0 when text != '' then
        if(starts_with(text, '-'), -1, 1) * (substr(text, 2, 2)::integer * 60 + ('0' || substr(text, 5))::integer) end;

-- Times after a date that ends in its year, as spreadsheets write them in each region.
create or replace temp macro is_regional_stamp(text) as
    case when not is_plain_stamp(text) then regexp_full_match(
        text, '(\d\d?/\d\d?/|\d\d?-\d\d?-|\d\d?\.\d\d?\.)(\d\d)?\d\d \d\d?:\d\d(:\d\d)?( [AP]M| [ap]\. m\.)?'
    ) end;

create or replace temp macro with_slashes(text) as
    replace(replace(replace(replace(text, 'a. m.', 'AM'), 'p. m.', 'PM'), '.', '/'), '-', '/');

create or replace temp macro has_short_year(text) as text like '%/__ %';

create or replace temp macro stamp_after(text, date_format) as
    case when suffix(text, 'M') then try_strptime(text, [date_format || ' %I:%M:%S %p', date_format || ' %I:%M %p'])
        when text like '%:__:__' then try_strptime(text, date_format || ' %H:%M:%S')
        when text is not null then try_strptime(text, date_format || ' %H:%M') end;

create or replace temp macro regional_stamp(text, day_and_month) as
    case when has_short_year(text) then stamp_after(text, day_and_month || '/%y') else stamp_after(text, day_and_month || '/%Y') end;

-- Times after a date whose order is not in doubt: 2025/03/14, 14-Mar-2025, 14-MAR-25 or Mar 14, 2025.
create or replace temp macro worded_stamp(text) as
    case when is_plain_stamp(text) or not regexp_full_match(
            text, '(\d{4}/\d\d?/\d\d?|\d{4}-\d\d?-\d\d?|\d\d?[- ][A-Za-z]{3}[- ](\d\d)?\d\d|[A-Za-z]{3} \d\d?,? \d{4}) \d\d?:\d\d(:\d\d)?( [AP]M)?') then null
        when regexp_matches(text, '^\d{4}') then stamp_after(replace(text, '-', '/'), '%Y/%m/%d')
        when text >= 'A' then stamp_after(replace(text, ',', ''), '%b %d %Y')
        when regexp_matches(text, '\d{4}') then stamp_after(replace(text, '-', ' '), '%d %b %Y')
        else stamp_after(replace(text, '-', ' '), '%d %b %y') end;

create or replace temp macro is_plain_number(text) as
    regexp_full_match(text, '\d{1,15}(\.(\d\d?|\d{4,}))?');

create or replace temp macro plain_number(text) as
    case when is_plain_number(text) then text::double end;

-- A cell as the user typed it: a spreadsheet's numbers are staged with an exponent.
create or replace temp macro as_typed(text) as regexp_replace(text, '(\.\d+)e0$', '\1');

-- Under a header such as "hh.mm", 1.3 is an hour and a half.
create or replace temp macro hours_point_minutes(text) as
    if(regexp_full_match(as_typed(text), '\d+[.,]\d\d?'),
        regexp_extract(text, '^\d+') || ':' || rpad(regexp_extract(text, '[.,](\d+)', 1), 2, '0'), text);

-- The label of a totals row, and nothing else. The first test only saves time.
create or replace temp macro is_just_total(text) as
    (contains(text, 'otal') or contains(text, 'OTAL'))
    and regexp_full_match(lower(text), '((grand|gran|sub) ?-?)?total(s|es)?( general| geral)?:?');

create or replace temp macro within_substation(substation, feeder) as
    case when substation is null or starts_with(lower(feeder), lower(substation) || '/') or is_just_total(feeder)
        then feeder else substation || '/' || feeder end;

create or replace temp macro minutes_between(earlier, later) as
    (epoch_us(later) - epoch_us(earlier)) / 60e6;

create or replace temp macro plus_minutes(moment, minutes) as
    moment + to_microseconds(round(minutes * 60e6)::bigint);

create or replace temp macro swapped(moment) as
    case when day(moment) <= 12 then make_date(year(moment), day(moment), month(moment)) + moment::time else moment end;

create or replace temp macro is_total_label(text) as regexp_matches(
    lower(strip_accents(text)),
    '^((grand|gran|sub) ?-?)?(total|totals|totales|totais|sum|suma|soma|average|promedio)\b| total$'
);

-- The two instants that a local time can mean, given the zone's offsets [minutes] shortly before
-- and after it. They differ only in the hour that happens twice. A time that never happened takes
-- the offset in force before the change.
create or replace temp macro happens_at(clock, zone, offset_minutes) as
    timezone(zone, plus_minutes(clock, -offset_minutes)::timestamptz) = clock;

create or replace temp macro first_offset(clock, zone, before, after) as
    case when before = after then before
        when not happens_at(clock, zone, before) and happens_at(clock, zone, after) then after
        else before end;

create or replace temp macro second_offset(clock, zone, before, after) as
    case when before = after then before
        when happens_at(clock, zone, after) then after
        else before end;

create or replace temp macro never_happened(clock, zone, before, after) as
    case when before = after then false
        else not happens_at(clock, zone, before) and not happens_at(clock, zone, after) end;

-- A number's cell is filled, but cannot be read or is outside its field's limits.
create or replace temp macro is_bad_number(text, number, most) as
    text is not null and coalesce(number, -1) not between 0 and most;

-- Equal in rows that are the same, or the same but for whole hours.
create or replace temp macro likeness_of(r) as hash(
    r.feeder_key, r.customer_id, r.customers_affected, epoch_us(r.start_local) % 3600000000
);

-- A cell, unless it holds a date, such as the day on which its row was extracted.
create or replace temp macro unless_date(text) as
    case when not regexp_matches(text, '^\d{1,4}[-/.]\d{1,2}[-/.]\d{2,4}($|[ T]\d)') then text end;

-- Two outage rows with equal content say the same thing, whatever file they came in.
create or replace temp macro content_with_id(r, row_id) as hash(
    {{ for column in fields.CONTENT_COLUMNS: r."{column}", }}
    row_id
);

-- The same for a row that was set aside, whose fields are kept as JSON.
create or replace temp macro listed_content(listed) as [
    {{ for field in fields.OUTAGE_FIELDS: listed ->> '{field.names[0]}', }}
];

-- A time and a number as `quality` lists them. A fraction has six decimals, so that it cannot be
-- taken for thousands.
create or replace temp macro listed_time(clock, offset_minutes) as clock::varchar || coalesce(printf(
    '%s%02d:%02d', if(offset_minutes < 0, '-', '+'), abs(offset_minutes::integer) // 60, abs(offset_minutes::integer) % 60
), '');

create or replace temp macro listed_number(number, text) as
    coalesce(if(number = round(number), printf('%.0f', number), printf('%.6f', number)), as_typed(text));

-- The length of a prediction's period.
create or replace temp macro months_in(grain) as
    case grain when 'month' then 1 when 'quarter' then 3 when 'semester' then 6 when 'year' then 12 end;
