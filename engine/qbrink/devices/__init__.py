"""Real devices: IBM backends and their calibration data."""
