"""Task files, the interface of a study, running, merging and the output folder."""
