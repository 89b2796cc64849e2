"""A design in, its figures out."""
