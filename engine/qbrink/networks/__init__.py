"""Tensor networks of circuits: finding a cheap contraction, counting its cost, and running it."""
