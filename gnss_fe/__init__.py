"""From a GNSS front-end filter to pseudorange bias and position error."""
