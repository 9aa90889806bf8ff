"""Where one device stands: the kind of task `assess`, its verdict and its report."""
