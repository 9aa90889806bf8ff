"""Paid jobs: sent once, within a budget, and followed to their results through a journal."""
