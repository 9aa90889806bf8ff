"""Simulating a circuit by a matrix product state, and the entanglement that limits it."""
