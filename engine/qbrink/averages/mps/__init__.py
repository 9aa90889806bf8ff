"""Averages by population dynamics on a matrix product state (MPS)."""
