"""Many units of one design: tolerances, lots and the yield."""
