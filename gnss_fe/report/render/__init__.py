"""A document as HTML, PDF or terminal text."""
