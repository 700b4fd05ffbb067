-- stored_outages: the outage rows that stood before the file being merged.
-- reads: earlier_files, earlier_replacements, outage_rows
-- kept: temp view
from outage_rows semi join earlier_files using (file_id) anti join earlier_replacements using (file_id, line)
