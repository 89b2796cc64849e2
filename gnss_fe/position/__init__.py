"""Biases in, position error out."""
