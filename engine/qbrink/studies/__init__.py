"""Task files and the kinds of study that they describe."""
