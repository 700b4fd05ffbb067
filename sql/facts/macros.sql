-- macros: what a scope counts. `rules` is the one row of the rulebook in force.

-- The rule that leaves an interruption out of a scope, wholly or in part. Beside the four scopes
-- that users choose, filings need `planned` and the two that EIA-861 asks for.
create or replace macro left_out_by(scope, rules, is_planned, exclusion, is_major) as
    case
        when scope = 'all' then null
        when scope = 'planned' then if(is_planned, null, 'unplanned')
        when scope = 'without_major_days' then if(is_major, 'major_event_day', null)
        when scope = 'without_loss_of_supply' then if(exclusion = 'loss_of_supply', exclusion, null)
        when scope != 'reportable' and is_planned then 'planned'
        when scope = 'normalized' and is_major then 'major_event_day'
        when scope != 'reportable' then null
        when list_contains(rules.exclusions, exclusion) then exclusion
        when is_planned and rules.planned_weight = 0 then 'planned'
        when is_major and rules.excludes_major_days then 'major_event_day'
        when is_planned and rules.planned_weight < 1 then 'planned_weight'
    end;

create or replace macro weight_of(rule, rules) as
    case when rule is null then 1 when rule = 'planned_weight' then rules.planned_weight else 0 end;

create or replace macro in_months(moment, first_month, last_month) as
    moment >= first_month::timestamp and moment < last_month::timestamp + interval 1 month;

create or replace macro lasts_as_sustained(minutes, rules) as
    minutes * 6000 >= rules.sustained_from_centiseconds;

create or replace macro reporting_year(day, rules) as
    year(day) - (month(day) < rules.year_starts_in_month)::integer;

create or replace macro ratio(numerator, denominator) as numerator / nullif(denominator, 0);

-- What divides a row of `scoped_rows` in a period's index. It is undefined if the period's count is.
create or replace macro served_in(month_customers, period_customers) as
    if(period_customers is null, null, coalesce(month_customers, period_customers));

-- Customers who are cut again within one incident count once in the reportable scope.
create or replace macro customers_counted(scope, customers_interrupted, customers_again) as
    customers_interrupted - if(scope = 'reportable', customers_again, 0);

-- Feeders, zones and substations serve customers of their own. Any other group is a kind of
-- outage, whose indices are over the system's customers.
create or replace macro is_part_of_system(kind) as kind in ('feeder', 'zone', 'substation');

create or replace macro plain_code(code) as regexp_replace(lower(strip_accents(code)), '^0*(\d+)(\.0)?$', '\1');

create or replace macro place_spelling(name, code) as coalesce(name || chr(31) || code, name, chr(31) || code);

-- A row belongs to the zone and the substation that it names, else to its feeder's.
create or replace macro place_of(kind, outage, member) as
    case kind when 'feeder' then member.feeder when 'zone' then coalesce(outage.zone, member.zone)
        when 'substation' then coalesce(outage.substation, member.substation) end;

create or replace macro place_name(kind, place) as
    case kind when 'feeder' then place.feeder when 'zone' then place.zone when 'substation' then place.substation end;

create or replace macro outage_group(kind, outage) as
    case kind when 'cause' then outage.cause_class
        {{ for field in fields.GROUP_FIELDS: when '{field.name}' then outage."{field.name}"::varchar }}
        else 'system' end;

-- Customers or kVA served over a period's covered months, the others being null: undefined if any
-- covered month lacks them.
create or replace macro mean_served(served, month, averages_ends) as
    case
        when count(if(served > 0, month, null)) < count(month) then null
        when averages_ends then (arg_min(served, month) + arg_max(served, month)) / 2
        else avg(if(month is null, null, served))
    end;
