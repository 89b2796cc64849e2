"""Traces as analysers and spreadsheets tabulate them."""
