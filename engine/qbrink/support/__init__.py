"""What every layer uses: errors, estimates, checks of input, files and memory."""
