"""The best values of one design's parameters."""
