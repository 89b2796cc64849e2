"""Filters that meet a scenario's limits."""
