-- row_attributes: nothing, since a row's attributes change only when its file is stored again, and so
-- with the version of `current_outages`.
select null::date as month where false
