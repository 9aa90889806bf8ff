"""Studies of XEB averaged over all random circuits: phase diagrams and scans."""
