"""Studies that simulate particular random circuits."""
