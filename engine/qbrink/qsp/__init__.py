"""Quantum signal processing: polynomials that approximate a function, and their phases."""
