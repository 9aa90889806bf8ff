"""The noise-induced transition and the dynamical one."""
