"""Quantum LINPACK and other functions of random circuit block-encoded matrices."""
