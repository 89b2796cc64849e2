"""Each figure of merit, declared once, and read from one unit or from thousands alike."""
