"""qbrink: large-scale analysis of noisy quantum circuits.

The names in `__init__.pyi` are the whole public API. Everything in submodules may change.
"""

import lazy_loader

from qbrink.support.caches import ensure_writable_caches as _ensure_writable_caches

__version__ = "0.1.0"

_ensure_writable_caches()

# Names load on first use, so that `qbrink --help` waits for none of Numba, Ray or Qiskit.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
