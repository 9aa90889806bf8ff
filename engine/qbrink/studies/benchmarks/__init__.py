"""Studies that sweep a benchmark over simulated devices, and those of its theory."""
