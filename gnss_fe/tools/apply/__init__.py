"""An IQ recording through a design."""
