"""From a response to its LC circuit."""
