"""Reliability block diagrams, their Markov models, and the ageing of a fleet of assets."""
