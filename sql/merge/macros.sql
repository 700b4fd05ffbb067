-- macros: how rows are compared. Python sets `compared_id`, `cut_moment` and `cut_clock` for each file.

create or replace temp macro compared_id(row_id) as row_id;

create or replace temp macro content_of(r) as content_with_id(r, compared_id(r.row_id));

create or replace temp macro end_of(r) as plus_minutes(r.start_instant, r.duration_minutes);

create or replace temp macro minutes_of(r) as
    coalesce(r.stated_customer_minutes, r.customers_affected * r.duration_minutes, 0);

create or replace temp macro days_apart(one, other) as abs(minutes_between(one.start_local, other.start_local)) / 1440;

-- A blank feeder may be any feeder.
create or replace temp macro may_share_feeder(one, other) as coalesce(one.feeder_key = other.feeder_key, true);

create or replace temp macro outage_of(r) as coalesce(r.outage_id, concat(r.feeder_key, ' ', r.start_local));

-- How an analyst's answer names a row, so that it holds whichever file the row is stored under.
create or replace temp macro row_name(r) as
    concat_ws('|', r.start_local, r.customers_affected, round(r.duration_minutes, 3), r.outage_id, r.customer_id);

-- What a row may share with the one that takes its place, the surest first.
create or replace temp macro kinship_keys(r) as [
    if(r.origin is null, null, hash(1, r.origin)),
    if(r.row_id is null, null, hash(2, r.row_id)),
    hash(3, r.outage_id, r.start_local, r.feeder_key, r.customer_id, r.customers_affected),
    hash(4, r.outage_id, r.start_local, r.feeder_key),
    hash(5, r.outage_id, r.start_local),
    hash(6, r.outage_id, end_of(r), r.feeder_key, r.customers_affected),
    if(r.outage_id is null, null, hash(7, r.outage_id, r.start_local::date)),
    hash(8, r.outage_id, r.feeder_key, r.customers_affected, r.duration_minutes, if(r.outage_id is null, epoch(r.start_local) % 3600, 0)),
    hash(9, r.start_local, r.feeder_key),
    hash(10, r.start_local, r.customers_affected),
    if(r.outage_id is null, null, hash(11, r.outage_id, r.customers_affected)),
    if(r.outage_id is null, null, hash(12, r.outage_id))
];
