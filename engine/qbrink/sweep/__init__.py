"""Units of work, run on Ray and saved in a store. Knows no physics."""
