"""The asymptotic critical noise, from the slowest mode of the two-copy transfer operator."""
