"""OpenQASM 2 and 3. Qiskit parses them, once each dialect is put in words that it knows."""
