"""Designing a random circuit sampling experiment, and analysing its shots."""
