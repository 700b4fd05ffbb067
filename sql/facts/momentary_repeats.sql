-- momentary_repeats: the momentary rows that are no event of their own. One row stands for each
-- reclosing sequence which did not end in a sustained interruption. A sequence is the rows of one
-- place within five minutes of the first.
-- reads: close_rows
-- kept: table
-- empty unless: exists (from close_rows where not is_sustained)
with momentaries as (
    select
        close_rows.*,
        coalesce(second - lag(second) over (partition by place order by second) > 300, true) as follows_pause
    from close_rows
    where not is_sustained
),
bursts as (
    select momentaries.*, max(second) filter (follows_pause) over (partition by place order by second) as burst
    from momentaries
),
later_firsts as (
    -- A burst that goes on for over five minutes holds several sequences.
    select
        place,
        burst,
        list_reduce(list([second] order by second), lambda firsts, next:
            if(next[1] > firsts[-1] + 300, firsts || next, firsts)) as firsts
    from bursts
    group by place, burst
    having max(second) > burst + 300
),
sequences as (
    select
        place,
        coalesce(list_max(list_filter(firsts, lambda moment: moment <= second)), burst) as first_second,
        arg_min({'file_id': file_id, 'line': line}, (-customers, second, file_id, line)) as largest
    from bursts
    left join later_firsts using (place, burst)
    group by place, first_second
),
events as (
    select largest.file_id, largest.line
    from sequences
    anti join (from close_rows where is_sustained) as lasting
        on lasting.place = sequences.place and lasting.second between first_second and first_second + 300
)
select file_id, line, month from momentaries anti join events using (file_id, line)
