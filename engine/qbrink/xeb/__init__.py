"""Cross-entropy benchmarking (XEB): fidelity estimators, their checks, and predictions."""
