"""Readers of users' files, with one module for each format."""
