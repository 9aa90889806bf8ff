"""A random circuit sampling (RCS) experiment: its circuits, their scores and their corrections."""
