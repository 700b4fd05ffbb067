-- staged_customers: one row per row of a table of customer counts, typed and judged. The usable rows
-- of one place and month, such as its classes or its meters, become one, which stands for so many
-- `lines`. A row that names no month takes $as_of. Format 1 has counts of feeders and the system only.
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
        $format::integer as format,
        $has_kva_alone::boolean as has_kva_alone,
        coalesce(says(status, $inactive), false) as is_inactive,
        case when is_system or fields.feeder is null and says(coalesce(zone, substation), 'system|sistema') and format > 1 then 'system'
            when fields.feeder is not null then 'feeder'
            when substation is not null then 'substation'
            when coalesce(zone, zone_code) is not null then 'zone' else 'system' end as level,
        case when level in ('zone', 'substation')
            then concat(chr(31), level, lower(strip_accents(coalesce(substation, zone_code, zone)))) end as place_key,
        if(level = 'feeder', key_before_aliases, place_key) as own_key,
        coalesce(month_plain, plus_minutes(stamps.day::timestamp, coalesce(stamps.minutes, 0))) as clock,
        -- A midnight names its day. Another time with an offset may be the local midnight, as in UTC.
        case when clock != clock::date then timezone(
            $local_zone::varchar, plus_minutes(clock, -coalesce(month_plain_offset, stamps.offset_minutes))::timestamptz
        ) end as local_clock,
        coalesce(
            date_trunc('month', coalesce(local_clock, clock))::date, stamps.month, if(fields.month is null, $as_of::date, null)
        ) as first_month,
        if(level = 'feeder', key_on(fields.feeder, feeder_names.feeder_key, first_month), place_key) as feeder_key,
        coalesce(is_total_label(coalesce(fields.feeder, zone, substation, fields.month)), false)
            or format > 1 and coalesce(is_total_label(substation) and fields.feeder is null or is_total_label(customer_id), false) as is_labelled_total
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
        coalesce(customers_served_number, if(customers_served is null and customer_id is not null, 1, null)) as served,
        2 * served = sum(served) filter (not is_labelled_total) over (partition by first_month) as is_sum_of_rest,
        count(*) filter (is_labelled_total) over (order by line) - is_labelled_total::integer as block
    from typed
),
totalled as (
    select
        blocks.*,
        -- In a table of feeders, a row that names only a zone is its subtotal or its own count, or has lost its feeder.
        case when level = 'zone' then sum(served) filter (level != 'zone' and not is_labelled_total) over (partition by zone, first_month)
            when level = 'substation' then sum(served) filter (level = 'feeder' and not is_labelled_total) over (partition by substation, first_month)
        end as members_served,
        level != 'feeder' and feeder is null and if(format = 1, level != 'system',
            count(feeder) over () > 0 and (customer_id is not null or served < members_served)) as lacks_feeder,
        format > 1 and coalesce(
            is_sum_of_rest and says(coalesce(feeder, substation, zone), $whole)
            or served = members_served and customer_id is null
            or is_total_label(customer_class) and count(*) over (partition by own_key, first_month) > 1,
            false
        ) as is_unlabelled_total,
        -- A feeder may be called "Total Refinery": a longer label must also be a sum.
        is_unlabelled_total or is_labelled_total and (feeder is null or served is null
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
        level,
        if(level = 'feeder', feeder, null) as feeder,
        feeder_key,
        own_key,
        first_month as month,
        served as customers_served,
        kva_served_number as kva_served,
        substation,
        zone,
        zone_code,
        customer_id,
        -- One count under two zones is the feeder's whole count, written twice.
        if(format > 1 and (customer_class is not null or count(distinct served) over (partition by own_key, first_month) > 1),
            lower(concat_ws('|', customer_class, zone, zone_code, substation)), '') as part
    from totalled
    window same_month as (partition by feeder_key, first_month)
),
compared as (
    select
        judged.*,
        case
            when own_rule is not null then own_rule
            when count(*) filter (own_rule in ('bad_served', 'error_cell') and part != '') over (partition by own_key, month) > 0
                then 'incomplete'
            when count(distinct coalesce(customers_served, kva_served)) over same_name > 1 then 'conflicting'
            when line > min(line) over same_name then 'duplicate'
        end as name_rule
    from judged
    window same_name as (partition by own_rule, month, customer_id, if(customer_id is null, concat(own_key, '|', part), null))
),
by_place as (
    select
        name_rule, level, feeder_key, own_key, month, zone, zone_code, substation,
        if(name_rule is null, null, line) as apart,
        min(line) as line,
        count(*) as lines,
        arg_min(feeder, compared.line) as feeder,
        sum(customers_served) as customers_served,
        if(count(kva_served) = count(*), sum(kva_served), null) as kva_served
    from compared
    group by name_rule, level, feeder_key, own_key, month, zone, zone_code, substation, apart
),
by_name as (
    select
        name_rule, level, feeder_key, own_key, month,
        min(line) as line,
        sum(lines) as lines,
        arg_min(feeder, by_place.line) as feeder,
        sum(customers_served) as customers_served,
        if(count(kva_served) = count(*), sum(kva_served), null) as kva_served,
        list(struct_pack(zone, zone_code, substation, by_place.customers_served, by_place.kva_served)
            order by by_place.customers_served desc, by_place.line) as places
    from by_place
    group by name_rule, level, feeder_key, own_key, month, apart
)
-- Names that an alias makes one feeder add up, on the line of its present name if there is one.
select
    line,
    coalesce(name_rule, if(line != first(line) over same_feeder, 'joined', null)) as rule,
    if(rule is null, sum(lines) over same_feeder - count(*) over same_feeder + 1, 1)::integer as lines,
    coalesce(customers_served, if($has_kva_alone::boolean, kva_served, null)) is null as is_unreadable,
    level,
    feeder,
    feeder_key,
    month,
    if(name_rule is null, sum(customers_served) over same_feeder, customers_served) as customers_served,
    if(bool_and(kva_served is not null) over same_feeder, sum(kva_served) over same_feeder, null) as kva_served,
    places[1].substation as substation,
    places[1].zone as zone,
    places[1].zone_code as zone_code,
    if(bool_or(len(places) > 1) over same_feeder, flatten(list(places) over same_feeder), null) as parts
from by_name
window same_feeder as (
    partition by name_rule, feeder_key, month order by own_key != feeder_key, line
    rows between unbounded preceding and unbounded following
)
