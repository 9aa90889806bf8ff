"""`python -m qbrink`."""

from qbrink.cli.main import main

main()
