"""Campaigns: benchmarks on several devices, round after round, within a budget."""
