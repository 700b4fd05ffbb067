"""Questions about the record, the answers to them, and the analyst's word on single outages."""
