"""IBM backends by name."""

from typing import Any

from qbrink.errors import unknown


def fake_backend(name: str) -> Any:
    """Return one of the calibration snapshots that qiskit-ibm-runtime ships. Uses no network."""
    from qiskit_ibm_runtime import fake_provider

    classes = {
        candidate.backend_name: candidate
        for candidate in vars(fake_provider).values()
        if isinstance(getattr(candidate, "backend_name", None), str)
    }
    if name.lower() not in classes:
        raise unknown("backend", name, classes)
    return classes[name.lower()]()
