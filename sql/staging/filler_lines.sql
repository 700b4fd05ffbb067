-- filler_lines: the lines, among those in `unreadable`, that are not data at all, and what each is.
-- reads: all_cells, cell_lists, unreadable
-- kept: temp table
with filled as (
    select
        line,
        cells,
        list_filter(cells, lambda cell: cell is not null) as texts,
        has_values,
        has_names,
        line = (select min(line) from all_cells) as is_first
    from cell_lists
    join unreadable using (line)
),
named as (
    select
        line,
        case
            when len(texts) = 0 then 'blank'
            when 2 * len(list_intersect(list_transform(texts, lambda t: lower(t)), $header)) > len(texts)
                and len(texts) > 1 or len($header) = 1 and lower(texts[1]) = $header[1]
                then 'repeated_header'
            when is_total_label(texts[1]) and $totals_by_label then 'totals'
            -- What formulas leave when they are filled down past the table.
            when not has_names and len(texts) > 1 and regexp_full_match(array_to_string(texts, ''), '\D*(0\D*)+')
                then 'blank'
            when has_values then null
            -- A whole row in one cell: it has a stray quote, or another separator.
            when len(texts) = 1 and regexp_matches(texts[1], '\d[-/.:]\d')
                and regexp_matches(texts[1], '(,.*){3}|([;|\t].*){2}') then null
            when is_first and len(texts) > 1 and not has_names
                and not regexp_matches(array_to_string(texts, ''), '\d') then 'note'
            when len(texts) <= $note_cells and texts[1] = cells[1]
                and regexp_matches(texts[1], '^[^\pL\d]|\pL.*[ :]|\d \pL') and len($header) > 2 then 'note'
            when len(texts) = 1 and regexp_matches(texts[1], '^[*#`(-]|:') then 'note'
            when not has_names and not regexp_matches(array_to_string(texts, ''), '[1-9]') then 'note'
        end as rule
    from filled
)
select line, rule from named where rule is not null
