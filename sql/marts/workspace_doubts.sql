-- workspace_doubts: one row with what is doubtful about the months from $first_month to
-- $last_month, the customer counts and the wordings. It has no row if there is no such month.
-- reads: counts, day_sums, exclusion_codes, marked_rows, marks, monthly_sums, rules, system_months, wordings
with months as (
    from system_months, rules where month between $first_month and $last_month
),
-- Apart, since the time that it takes to plan a select doubles with each of its subqueries.
of_months as materialized (
    select
        list(month order by month) filter (is_partial) as partial_months,
        (  -- the calendar lacks the middle of a long gap
            select list(month order by month)
            from (select unnest(generate_series(min(month), max(month), interval 1 month))::date as month from months)
            anti join (from months where is_covered or has_totals) using (month)
        ) as uncovered_months,
        list(month order by month) filter (is_covered and customers_served is null and kva_served is null) as uncounted_months,
        list({
            'month': month,
            'customers': customers_served,
            'is_setting': given_customers != customers_served,
            'level': parts_level,
            'other': if(given_customers != customers_served, given_customers, parts_customers)
        } order by month) filter (
            is_covered and (given_customers != customers_served or abs(parts_customers - customers_served) > 0.5)
        ) as disagreeing_counts,
        max(logged_zones) filter (own_customers is null and given_customers is null) as logged_zones
    from months
    having count(*) > 0
),
of_wordings as materialized (
    select
        (select list(distinct exclusion) from day_sums) as exclusions_seen,
        exists (from day_sums where is_planned) or exists (from wordings where is_planned is not null) as marks_planned,
        exists (from exclusion_codes where code is not null) as marks_exclusions
),
of_places_and_marks as materialized (
    select
        (
            select list(distinct zone order by zone) from monthly_sums
            where zone is not null and exists (from counts where zone is not null)
                and zone not in (select zone from counts where zone is not null)
        ) as uncounted_zones,
        (
            select list(name order by name)
            from (
                select if(level = 'zone', zone, substation) as name, customers_served,
                    from_month < max(from_month) over (partition by level) as is_older,
                    2 * count(*) over (partition by level, from_month) < count(*) over (partition by level) + 1 as is_rare
                from counts
                where level in ('zone', 'substation') and not is_logged and until_month = date '9999-12-01'
            )
            where is_older and is_rare and customers_served > 0
        ) as vanished_places,
        (
            select list(coalesce(outage_id, first_start::date::varchar) order by entry)
            from marks
            where file_id is null and entry not in (select unnest(entries) from marked_rows)
        ) as idle_exclusions
)
from of_months, of_wordings, of_places_and_marks
