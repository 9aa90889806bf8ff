"""IBM backends by name."""

from collections.abc import Iterable
from typing import Any

from qbrink.support.errors import unknown


def fake_backend(name: str, other_names: Iterable[str] = ()) -> Any:
    """Return one of the calibration snapshots that qiskit-ibm-runtime ships. Uses no network."""
    return fake_class(name, other_names)()


def fake_class(name: str, other_names: Iterable[str] = ()) -> Any:
    """Return its class, which takes no time."""
    from qiskit_ibm_runtime import fake_provider

    classes = {
        candidate.backend_name: candidate
        for candidate in vars(fake_provider).values()
        if isinstance(getattr(candidate, "backend_name", None), str)
    }
    if name.lower() not in classes:
        raise unknown("backend", name, [*classes, *other_names])
    return classes[name.lower()]
