-- outage_years: one row per calendar year in which a listed row starts, with its files and a digest of
-- which rows they are.
select
    year(start_local) as year,
    count(*) as rows,
    list_sort(list(distinct file_id)) as files,
    bit_xor(hash(file_id, line, state, file, source)) as digest
from (select file_id, line, start_local, state, file, source from ({{ marts/listed_outages }}))
group by year
order by year
