"""Limits on input that several layers check."""

MOST_DEGREE = 2_000_000


MOST_SHOTS = 10**8
