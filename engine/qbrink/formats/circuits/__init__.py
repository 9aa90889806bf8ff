"""Circuit files. `reading` holds the table that tells their formats apart."""
