"""Figures in; checks, findings, ranks and a recommendation out."""
