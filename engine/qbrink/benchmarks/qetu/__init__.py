"""Ground states and their energies by QETU: chapter 6 of Dong's thesis."""
