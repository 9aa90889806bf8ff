"""Arithmetic on bit strings: Hamming distances, ranks and Trevisan's extractor."""
