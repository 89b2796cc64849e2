"""Files of FIR taps."""
