"""A device's measured errors: their sources, their files and their best patches."""
