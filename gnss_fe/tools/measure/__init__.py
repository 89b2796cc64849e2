"""A pair of real receivers' GLONASS biases, from their observations."""
