"""The XEB of a classical sampler that omits the gates between the parts of a circuit."""
