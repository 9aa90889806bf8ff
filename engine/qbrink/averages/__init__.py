"""Averages over random circuits, and the phase transitions that they show."""
