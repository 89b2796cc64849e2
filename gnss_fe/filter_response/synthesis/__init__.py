"""Filters from a prototype and a transform, and their LC ladders."""
