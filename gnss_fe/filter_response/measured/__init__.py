"""Responses that are known from a trace."""
