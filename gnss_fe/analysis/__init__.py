"""Runs a scenario and ranks its designs. Tolerance, sweep, correction and search call the same core."""
