"""What a design must meet: each limit declared once, and read from one unit or from thousands alike."""
