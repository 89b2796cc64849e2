"""A design's results over one or two parameters."""
