"""The pages on which people change things, and the API routes that do the same."""
