"""Simulating a circuit by tensor network contraction, and what that costs."""
