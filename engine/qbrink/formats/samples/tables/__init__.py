"""Samples as a table in text, with bitstrings or with numbers in its columns."""
