"""Devices that are simulated on this machine."""
