"""Exact population dynamics on a dense vector of non-negative weights."""
