"""Validating the planning model against history, calibrating it, and forecasting."""
