"""Equalizers and calibration tables for one design."""
