"""Exact averages: on a dense vector, or over Hamming weights for random pairing."""
