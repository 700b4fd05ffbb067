-- staged_customers: one row per row of a table of customer counts, typed and judged.
with typed as (
    select
        fields.line,
        fields.flaw,
        if(is_system, null, fields.feeder) as feeder,
        if(is_system, null, feeder_names.feeder_key) as feeder_key,
        if(is_system, null, key_before_aliases) as own_key,
        fields.feeder as label,
        fields.month as month_text,
        coalesce(fields.month_plain, plus_minutes(stamps.day::timestamp, coalesce(stamps.minutes, 0))) as clock,
        -- A midnight names its day. Another time with an offset may be the local midnight, as in UTC.
        case when clock != clock::date then timezone(
            $local_zone::varchar,
            plus_minutes(clock, -coalesce(fields.month_plain_offset, stamps.offset_minutes))::timestamptz
        ) end as local_clock,
        coalesce(date_trunc('month', coalesce(local_clock, clock))::date, stamps.month) as month,
        fields.customers_served as served_text,
        coalesce(fields.customers_served_plain, served.value) as customers_served,
        fields.kva_served as kva_text,
        coalesce(fields.kva_served_plain, kva.value) as kva_served,
        fields.substation,
        fields.zone,
        coalesce(is_total_label(coalesce(fields.feeder, fields.zone, fields.substation, fields.month)), false)
            as is_labelled_total
    from fields
    left join feeder_names using (feeder)
    left join stamps on stamps.text = fields.month
    left join numbers as served on served.field = 'customers_served' and served.text = fields.customers_served
    left join numbers as kva on kva.field = 'kva_served' and kva.text = fields.kva_served
),
blocks as (
    select
        typed.*,
        count(*) filter (is_labelled_total) over (order by line) - is_labelled_total::integer as block
    from typed
),
judged as (
    select
        blocks.*,
        case
            -- A feeder may be called "Total Refinery": a longer label must also be a sum.
            when is_labelled_total and (label is null or customers_served is null
                or regexp_full_match(lower(label), '((grand|gran|sub) ?-?)?[a-z]+( general| geral)?:?')
                or customers_served in (
                    sum(customers_served) filter (not is_labelled_total) over (partition by block),
                    sum(customers_served) filter (not is_labelled_total) over (partition by month),
                    sum(customers_served) filter (not is_labelled_total) over ()
                )) then 'totals'
            when flaw in ('extra_cells', 'open_quote', 'not_an_object') then flaw
            when served_text is null then 'no_served'
            when customers_served is null or customers_served not between 0 and 1e10 then 'bad_served'
            when month_text is not null and coalesce(year(month), 0) not between 1900 and 8999 then 'bad_month'
            when kva_text is not null and coalesce(kva_served, -1) not between 0 and 1e12 then 'bad_kva_served'
            when feeder is null and coalesce(zone, substation) is not null and label is null then 'no_feeder'
            when customers_served = 0
                and arg_max(lower(label), customers_served) over (partition by feeder_key, month) != lower(label)
                and max(customers_served) over (partition by feeder_key, month) > 0 then 'renamed'
        end as own_rule
    from blocks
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
