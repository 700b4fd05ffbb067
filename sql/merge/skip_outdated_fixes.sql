-- skip_outdated_fixes: skips each staged line that fixes a row which a later export, or a
-- retraction, has dealt with already.
update fully_checked_outages set rule = 'outdated_fix'
where origin is not null and rule is distinct from 'listed_only'
    and origin not in (
        select origin from earlier_set_aside where is_listed and origin is not null
        union all
        select origin from stored_outages where origin is not null
    );

delete from set_aside_rows where line in (select line from fully_checked_outages where rule = 'outdated_fix');

insert into set_aside_rows by name
select line, 'skipped' as state, rule from fully_checked_outages where rule = 'outdated_fix';
