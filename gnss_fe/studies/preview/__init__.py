"""One design as plain data, for a display that follows the hand."""
