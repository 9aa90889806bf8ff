"""Ideal and noisy simulation of one particular circuit."""
