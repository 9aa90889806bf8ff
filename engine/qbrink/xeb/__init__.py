"""Fidelity from samples: estimators, checks of their assumptions, and predictions."""
