"""What a circuit costs a classical computer, by contraction, matrix product states or paths."""
