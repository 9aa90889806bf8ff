"""One module per kind of task: `kind = "depth-scan"` is `depth_scan.py`, which sets `STUDY`."""
