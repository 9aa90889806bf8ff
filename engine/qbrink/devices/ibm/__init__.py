"""IBM's service: accounts, the client in a process of its own, and live devices."""
