"""Sources of measured bitstrings. `reading` holds the table that tells their formats apart."""
