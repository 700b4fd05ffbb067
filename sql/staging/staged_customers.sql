-- staged_customers: one row per row of a table of customer counts, typed and judged. A row that
-- names no month takes $as_of.
-- reads: feeder_names, fields, numbers, stamps
-- kept: temp table
with typed as (
    select
        fields.*,
        {{ for field in fields.CUSTOMER_NUMBERS:
        coalesce({field.name}_plain, {field.name}_lookup.value) as {field.name}_number, }}
        {{ for field in fields.CUSTOMER_NUMBERS:
        is_bad_number({field.name}, {field.name}_number, {field.most}) as {field.name}_is_bad, }}
        is_system,
        if(is_system, null, key_before_aliases) as own_key,
        coalesce(month_plain, plus_minutes(stamps.day::timestamp, coalesce(stamps.minutes, 0))) as clock,
        -- A midnight names its day. Another time with an offset may be the local midnight, as in UTC.
        case when clock != clock::date then timezone(
            $local_zone::varchar, plus_minutes(clock, -coalesce(month_plain_offset, stamps.offset_minutes))::timestamptz
        ) end as local_clock,
        coalesce(
            date_trunc('month', coalesce(local_clock, clock))::date, stamps.month, if(fields.month is null, $as_of::date, null)
        ) as first_month,
        if(is_system, null, key_on(fields.feeder, feeder_names.feeder_key, first_month)) as feeder_key,
        coalesce(is_total_label(coalesce(fields.feeder, zone, substation, fields.month)), false) as is_labelled_total
    from fields
    left join feeder_names using (feeder)
    left join stamps on stamps.text = fields.month
    {{ for field in fields.CUSTOMER_NUMBERS:
    left join numbers as {field.name}_lookup
        on {field.name}_lookup.field = '{field.name}' and {field.name}_lookup.text = fields.{field.name} }}
),
blocks as (
    select
        typed.*,
        customers_served_number as served,
        count(*) filter (is_labelled_total) over (order by line) - is_labelled_total::integer as block
    from typed
),
totalled as (
    select
        blocks.*,
        -- A feeder may be called "Total Refinery": a longer label must also be a sum.
        is_labelled_total and (feeder is null or served is null
            or regexp_full_match(lower(feeder), '((grand|gran|sub) ?-?)?[a-z]+( general| geral)?:?')
            or served in (
                sum(served) filter (not is_labelled_total) over (partition by block),
                sum(served) filter (not is_labelled_total) over (partition by first_month),
                sum(served) filter (not is_labelled_total) over ()
            )) as is_total
    from blocks
),
judged as (
    select
        line,
        case
            {{ for rule in row_rules.CUSTOMER_RULES: when {rule.customers} then '{rule.name}' }}
            when served = 0 and max(served) over same_month > 0
                and arg_max(lower(feeder), served) over same_month != lower(feeder) then 'renamed'
        end as own_rule,
        if(is_system, null, feeder) as feeder,
        feeder_key,
        own_key,
        first_month as month,
        served as customers_served,
        kva_served_number as kva_served,
        substation,
        zone
    from totalled
    window same_month as (partition by feeder_key, first_month)
),
compared as (
    select
        judged.*,
        case
            when own_rule is not null then own_rule
            when count(distinct customers_served) over same_name > 1 then 'conflicting'
            when line > min(line) over same_name then 'duplicate'
        end as name_rule
    from judged
    window same_name as (partition by own_rule, own_key, month)
)
-- Names that an alias makes one feeder add up, on the line of its present name if there is one.
select
    line,
    coalesce(name_rule, if(line != first(line) over same_feeder, 'joined', null)) as rule,
    customers_served is null as is_unreadable,
    feeder,
    feeder_key,
    month,
    if(name_rule is null, sum(customers_served) over same_feeder, customers_served) as customers_served,
    if(bool_and(kva_served is not null) over same_feeder, sum(kva_served) over same_feeder, null) as kva_served,
    substation,
    zone
from compared
window same_feeder as (
    partition by name_rule, feeder_key, month order by own_key != feeder_key, line
    rows between unbounded preceding and unbounded following
)
