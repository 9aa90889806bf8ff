"""Numba kernels on bare arrays, and the cache-blocking scheduler that they share."""
