"""A response and a signal in, biases and the verdict out."""
