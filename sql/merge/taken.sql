-- taken: the `matched` rows that leave, each with the arriving line that takes its place, if any.
-- Only a file that matches by id takes an id alone for a sign of that.
-- reads: arriving, delivery, matched, unchanged, withdrawn_rows
-- kept: temp table
-- empty unless: exists (from matched anti join unchanged on (matched.file_id, matched.line) = (old_file_id, old_line))
with leaving as (
    from matched anti join (select old_file_id as file_id, old_line as line from unchanged) using (file_id, line)
),
heirs as (
    select key, arg_min(line, (is_unchanged, line)) as line, bool_and(is_unchanged) as is_unchanged, bool_and(outage_id is not null) as has_id
    from (
        select line, outage_id, line in (select line from unchanged) as is_unchanged, unnest(kinship_keys(arriving)) as key
        from arriving
        where exists (from leaving)
    )
    group by key
),
kin as (
    select
        keyed.file_id,
        keyed.line,
        arg_min(heirs.line, (is_unchanged, rank)) as by_line
    from (select file_id, line, outage_id, unnest(kinship_keys(leaving)) as key, unnest(range(1, 13)) as rank from leaving) as keyed
    join heirs using (key)
    cross join delivery
    where (rank not in (9, 10) or keyed.outage_id is null or not has_id)
        and (rank != 12 or first_whole_day is null and not replaces)
        and (not is_unchanged or style is null and not replaces and (keyed.file_id, keyed.line) not in (select (file_id, line) from withdrawn_rows))
    group by all
)
select leaving.*, by_line from leaving left join kin using (file_id, line)
