"""Moving and resampling the walkers of sequential Monte Carlo."""
