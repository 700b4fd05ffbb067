"""Declarations: fields, rules for rows, indices, rulebooks, settings and translations."""
