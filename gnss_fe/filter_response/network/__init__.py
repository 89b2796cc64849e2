"""Two-ports, which reflect into one another."""
