"""Findings in, sentences out."""
