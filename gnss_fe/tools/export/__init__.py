"""A design as a file for other tools."""
