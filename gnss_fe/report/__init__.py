"""One description of the content and one set of figures, rendered as HTML, PDF or terminal text."""
