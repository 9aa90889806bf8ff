"""One module for each `kind` of study in a campaign. Each sets `BENCHMARK`."""
