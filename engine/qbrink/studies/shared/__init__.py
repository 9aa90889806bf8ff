"""What several families of studies build on: tables of processors, instances and points."""
