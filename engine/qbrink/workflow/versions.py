"""The versions that a run records, since they decide its results."""

import platform
from importlib import metadata

from qbrink.sweep.version import code_version

_RECORDED_PACKAGES = (
    "numpy",
    "scipy",
    "numba",
    "ray",
    "qiskit-ibm-runtime",
    "quimb",
    "cotengra",
    "stim",
)


def package_versions() -> dict[str, str]:
    """Return the versions of Python and the packages that decide results."""
    versions = {name: metadata.version(name) for name in _RECORDED_PACKAGES}
    return {"qbrink": code_version()} | versions | {"Python": platform.python_version()}
