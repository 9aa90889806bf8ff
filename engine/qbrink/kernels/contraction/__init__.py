"""Annealing contraction trees, and contracting pairs of tensors."""
