"""A YAML file in, checked objects out."""
