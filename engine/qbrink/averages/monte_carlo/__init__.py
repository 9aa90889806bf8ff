"""Averages by stratified sequential Monte Carlo, which is the method "sampled"."""
