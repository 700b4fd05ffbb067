-- refused_posts: one row per posted row that breaks a rule for which a POST is refused at once.
-- reads: posted_rows
select number, case {{ for rule in row_rules.POST_RULES: when {rule.outages} then '{rule.name}' }} end as rule
from (select *, false as has_kva_alone from posted_rows)
where rule is not null
