-- moved_rows: one row per row that counts differently now than when it was filed. It compares
-- `filed_rows` with `rows_to_file` by what rows say, so a row that only changed files is not listed.
-- reads: filed_rows, rows_to_file
with both_sides as (
    select 'filed' as side, * from filed_rows
    union all by name
    select 'current' as side, * from rows_to_file
),
numbered as (
    select
        both_sides.*,
        hash(outage_id, feeder_key, customer_id, start_local, round(duration_minutes, 6), customers,
            round(all_minutes, 6), operations, kva, is_sustained) as content,
        hash(weight, counted_customers, momentary_event_customers) as treatment,
        row_number() over (partition by side, content, treatment order by file_id, line) as occurrence
    from both_sides
),
differing as (
    from numbered qualify count(*) over (partition by content, treatment, occurrence) = 1
)
select
    feeder,
    feeder_key,
    zone,
    file,
    line,
    outage_id,
    start_local as start,
    case
        when count(distinct side) over (partition by content) = 2
            or count(distinct side) over (partition by file_id, line) = 2 then if(side = 'filed', 'was', 'now')
        when side = 'filed' then 'removed'
        else 'added'
    end as change,
    left_out_by,
    exclusion_reason,
    if(side = 'filed', -1, 1) * counted_customers as customers_interrupted,
    if(side = 'filed', -1, 1) * counted_minutes as customer_minutes
from differing
order by start_local, outage_id, side desc, file_id, line
