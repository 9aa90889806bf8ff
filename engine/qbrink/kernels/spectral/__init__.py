"""The two-copy transfer operator on all basis states, or on a selected few."""
