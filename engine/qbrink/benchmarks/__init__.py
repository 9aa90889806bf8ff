"""Benchmarks with structure: their circuits, their scores and their theory."""
