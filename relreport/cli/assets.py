"""Block diagrams and ageing."""
