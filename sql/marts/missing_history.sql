-- missing_history: the rows of marts/yearly_history that `kept_history` lacks, with their versions.
-- reads: history_versions, kept_history
select history.*, facts, selection
from ({{ marts/yearly_history }}) as history
join (from history_versions anti join kept_history using (facts, selection)) using (year)
