"""Block diagrams, Markov models and ageing: tables in, tables out."""
