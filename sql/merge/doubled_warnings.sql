-- doubled_warnings: one row per stored row that an added line may double, by the surest sign of it.
-- reads: added_rows, candidate_rows, delivery, file_months, found, matched, moved_pairs, nearby_rows, shifted_pairs
-- empty unless: exists (from nearby_rows)
with staying as (
    select candidate_rows.*, date_trunc('month', start_local) in (select month from file_months) as is_in_months
    from candidate_rows
    anti join matched using (file_id, line)
    anti join found using (file_id, line)
    where not (select rows_only from delivery)
),
added as (
    select min(line) as line, source, outage_id, feeder_key, customer_id, start_local, start_instant, duration_minutes, customers_affected
    from added_rows
    group by all
),
by_outage as (
    select min(line) as line, outage_id, feeder_key, start_local, start_instant, duration_minutes, customers_affected
    from added
    where outage_id is not null
    group by all
),
foreign_rows as (
    from nearby_rows where source != (select source from delivery)
),
twins as (
    select added.line, stored.file_id as other_file_id, stored.line as other_line
    from added
    join foreign_rows as stored on stored.start_local = added.start_local and likeness_of(stored) = likeness_of(added)
        and stored.duration_minutes = added.duration_minutes
),
untwinned as (
    from added anti join twins using (line)
),
signs as (
    select 1 as rank, if(bool_or(is_taken) over (), 'moved_hours', 'shifted_hours') as rule, line, other_file_id, other_line
    from moved_pairs
    union all
    select 2, 'shifted_hours', line, other_file_id, other_line from shifted_pairs where is_telling and not is_taken
    union all
    select 3, 'in_another_source', line, other_file_id, other_line from twins
    union all
    select 4, 'differs_from_another_source', added.line, stored.file_id, stored.line
    from untwinned as added
    join foreign_rows as stored on stored.feeder_key = added.feeder_key and stored.start_local = added.start_local
        and stored.customer_id is not distinct from added.customer_id
    union all
    -- Two systems may well use the same ids, so more must agree.
    select 4, 'differs_from_another_source', added.line, stored.file_id, stored.line
    from untwinned as added
    join foreign_rows as stored on stored.outage_id = added.outage_id and stored.customer_id is not distinct from added.customer_id
    where stored.feeder_key = added.feeder_key and days_apart(stored, added) <= 1
        or (stored.start_local = added.start_local or end_of(stored) = end_of(added)) and may_share_feeder(stored, added)
    union all
    -- As a spreadsheet saves a row again: without seconds and leading zeros.
    select 4, 'nearly_the_same', added.line, staying.file_id, staying.line
    from added
    join staying on staying.customers_affected = added.customers_affected
        and date_trunc('minute', staying.start_local) = date_trunc('minute', added.start_local)
        and coalesce(ltrim(staying.feeder_key, '0') = ltrim(added.feeder_key, '0'), true)
        and staying.customer_id is not distinct from added.customer_id
    where coalesce(ltrim(staying.outage_id, '0') = ltrim(added.outage_id, '0'), (select style is null from delivery))
    union all
    select 4, 'nearly_the_same', added.line, staying.file_id, staying.line
    from added
    join staying on end_of(staying) = end_of(added) and staying.customers_affected = added.customers_affected
        and staying.feeder_key is not distinct from added.feeder_key and staying.customer_id is not distinct from added.customer_id
    where (staying.outage_id is null or added.outage_id is null) and is_in_months and (select style is null from delivery)
    union all
    select 5, if(may_share_feeder(staying, added), 'id_under_two_dates', 'nearly_the_same'), added.line, staying.file_id, staying.line
    from by_outage as added
    join staying on staying.outage_id = added.outage_id and staying.start_local != added.start_local
    where days_apart(staying, added) <= 60 and (
        staying.customers_affected = added.customers_affected
            and (days_apart(staying, added) <= 1 or may_share_feeder(staying, added) and staying.duration_minutes = added.duration_minutes)
        or may_share_feeder(staying, added) and is_in_months and (select style is null from delivery)
    )
)
select rule, $file_id as of_file_id, line, other_file_id, other_line
from signs
qualify row_number() over (partition by other_file_id, other_line order by rank, line) = 1
