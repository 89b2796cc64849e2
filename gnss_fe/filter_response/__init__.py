"""Frequency in, complex gain and group delay out."""
