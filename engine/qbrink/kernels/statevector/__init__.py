"""Gates and measurements on a state vector, or on a vector of Pauli coefficients."""
