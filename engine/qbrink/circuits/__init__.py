"""Checked plain data: layouts, gates, noise, circuits, samples and Hamiltonians."""
