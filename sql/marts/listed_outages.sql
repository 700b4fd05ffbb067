-- listed_outages: one row per outage row that a source or an analyst now gives, the void ones too,
-- with its state: accepted, open, amended, added or void.
-- reads: analyst_rows, current_outages, delivered_outages, file_names, overruled
with listed as (
    from current_outages
    union all by name
    select * exclude (is_void) from analyst_rows where is_void
    union all by name
    from delivered_outages semi join overruled using (file_id, line) anti join analyst_rows using (file_id, line)
)
select
    listed.*,
    case when state = 'void' then state when duration_minutes is null then 'open' else coalesce(state, 'accepted') end as state,
    name as file,
    position
from listed
left join overruled using (file_id, line)
join file_names using (file_id)
