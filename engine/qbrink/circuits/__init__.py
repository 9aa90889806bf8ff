"""Plain data that describes circuits: layouts, gates and noise, and their file readers."""
