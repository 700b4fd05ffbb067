-- feeders: one row per known feeder, under its present name, else as the counts or the log first
-- spell it.
-- reads: current_customers, current_outages, monthly_sums, renamed_feeders
-- kept: table
with uncounted as (
    select feeder_key from monthly_sums
    union
    select feeder_key from current_outages where duration_minutes is null
    except
    select feeder_key from current_customers
),
spellings as (
    select feeder_key, feeder, (file_id::bigint << 32) + line as rank from current_customers where level = 'feeder'
    union all
    select feeder_key, feeder, (file_id::bigint << 32) + line from current_outages semi join uncounted using (feeder_key)
)
select feeder_key, coalesce(any_value(renamed.feeder), any_value(spelt.feeder)) as feeder
from (select feeder_key, arg_min(feeder, rank) as feeder from spellings group by feeder_key) as spelt
left join renamed_feeders as renamed using (feeder_key)
where feeder_key is not null
group by feeder_key
