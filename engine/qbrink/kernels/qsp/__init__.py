"""The matrix products of quantum signal processing."""
