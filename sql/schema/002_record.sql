-- Format 2. It adds what a file's merging leaves behind, the analyst's word, earlier totals, a log's
-- places, flags and attributes, counts by place, dated predictions, and tables of cause codes.
-- The next command reads the stored files again from the archive, each by the rule that it was
-- first merged by, and so fills the new columns.

alter table files add column removed bigint;
alter table files add column style varchar;  -- its export style, or 'fixes' or 'posts'
alter table files add column is_cut_by_end boolean;
alter table files add column exported_at timestamp;
alter table files add column last_moment timestamp;  -- of the last row of its bulk
-- The days of the bulk of its rows; those that it was the whole truth for; and those on which it
-- would have noticed a stored row that it lacks.
alter table files add column first_day date;
alter table files add column last_day date;
alter table files add column first_whole_day date;
alter table files add column last_whole_day date;
alter table files add column first_compared_day date;
alter table files add column last_compared_day date;

-- A month can also be made complete by several files together: by the `days` that each covers, as
-- bits from the 1st upward, or by the next delivery of a stream.
alter table coverage add column days uinteger;
alter table coverage add column awaits_next boolean;

-- The line that took the row's place. With none, the row was removed.
alter table replacements add column line integer;

-- A line of file_id says the same as a stored row, which stays.
create table repeats (file_id integer not null, line integer not null, old_file_id integer not null, old_line integer not null);

-- The stored row, or just the file, that a warning sets a line against.
alter table row_warnings add column other_file_id integer;
alter table row_warnings add column other_line integer;

drop table file_notes;
create table file_notes (file_id integer not null, rule varchar not null, "values" json not null);

create table total_rows (
    file_id integer not null,
    line integer not null,
    feeder varchar,
    feeder_key varchar,  -- null for the whole system
    first_day date not null,
    grain varchar not null,  -- day, month or year
    customers_served double,
    customers_interrupted double,
    customer_minutes double,
    saifi double,
    saidi_minutes double,
    caidi_minutes double,
    maifi double,
    tiu_minutes double
);
create view current_totals as from total_rows anti join replaced_lines using (file_id, line);

alter table outage_rows add column substation varchar;
alter table outage_rows add column zone varchar;
alter table outage_rows add column zone_code varchar;
alter table outage_rows add column is_reportable boolean;
alter table outage_rows add column is_major_event boolean;
alter table outage_rows add column is_reinterruption boolean;
alter table outage_rows add column lacks_customers boolean;  -- true where kVA stand in; customers_affected is then 0
alter table outage_rows add column stated_saidi double;  -- the row's share, in the log's own unit

-- The customers served that a log's rows give, with how many rows give each count. `level` says whose they are.
create table log_counts (
    file_id integer not null,
    month date not null,
    level varchar not null,
    feeder_key varchar,
    zone varchar,
    zone_code varchar,
    substation varchar,
    customers_served double not null,
    rows bigint not null
);
create view placed_log_counts as from log_counts join (select file_id, position from files) using (file_id);

-- The other columns of a log, for each of its lines: also one that repeats a stored row, or is rejected.
create table row_attributes (file_id integer not null, line integer not null, name varchar not null, value varchar not null);

-- A count can be of a zone or a substation, whose `feeder_key` is then one that no feeder can have.
-- It can give kVA alone, and can be the sum of several `lines`. If those lie in several zones or
-- substations, `parts` has the sum for each.
alter table customer_rows alter customers_served drop not null;
alter table customer_rows add column level varchar;
alter table customer_rows add column zone_code varchar;
alter table customer_rows add column lines integer;
alter table customer_rows add column parts struct(zone varchar, zone_code varchar, substation varchar, customers_served double, kva_served double)[];
create or replace view current_customers as from customer_rows anti join replaced_lines using (file_id, line);
alter table repeats add column lines integer;

-- A prediction can be for one year or month, and can be the average of several `lines`: the
-- sections of its feeder, which have so many customers.
alter table prediction_rows add column first_day date;
alter table prediction_rows add column grain varchar;
alter table prediction_rows add column lines integer;
alter table prediction_rows add column customers_served double;
create or replace view current_predictions as from prediction_rows anti join replaced_lines using (file_id, line);

create table cause_rows (file_id integer not null, line integer not null, cause varchar not null, description varchar, cause_class varchar);
create view current_causes as from cause_rows anti join replaced_lines using (file_id, line);

-- The rows that an analyst has voided, amended or added; and the amended and added ones as they now
-- read. Both follow from the ledger. An added row has file_id 0, and its entry's number as its line.
create table overruled (file_id integer not null, line integer not null, state varchar not null, entries integer[] not null);
create table analyst_rows as select *, false as is_void from outage_rows limit 0;

-- What the sources say now, and what counts.
create view delivered_outages as from outage_rows anti join replaced_lines using (file_id, line);
create or replace view current_outages as
    from outage_rows
    anti join (from replaced_lines union all select file_id, line from overruled) using (file_id, line)
    union all by name
    select * exclude (is_void) from analyst_rows where not is_void;
create or replace view current_set_aside as
    from set_aside
    anti join replaced_lines using (file_id, line)
    anti join (from overruled where state = 'void') using (file_id, line)
    anti join (from analyst_rows where duration_minutes is not null) using (file_id, line);
create view file_names as select file_id, name, position from files union all select 0, '(added)', 2147483647;

delete from meta where key in ('rows_shaped_by', 'facts_made_from');
