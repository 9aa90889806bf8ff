"""Tensor networks of circuits: the search for a cheap contraction, its cost, and the work."""
