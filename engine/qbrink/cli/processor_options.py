"""A processor and its noise, from the options of a command."""

from dataclasses import replace
from typing import Any

from qbrink.circuits.noise import Noise
from qbrink.circuits.processor import Processor
from qbrink.cli.output import warn
from qbrink.devices.names import ResolvedName, resolve_name
from qbrink.support.errors import InputError


def noisy_processor(
    layout: str,
    gate: str | None,
    one_qubit_gates: str,
    error_per_cycle: float | None,
    noise_scale: float | None,
) -> tuple[Processor, Noise]:
    """Return what the options describe. A snapshot has its errors unless other noise is named."""
    name, noise = resolve_name(layout), Noise()
    processor = name.processor(gate, None, one_qubit_gates.lower())
    if noise_scale is not None:
        if name.errors is None:
            raise InputError(
                f"--noise-scale needs a calibration, which {layout!r} lacks. Use a layout such as "
                "fake_fez-16, or give --error-per-cycle."
            )
        _warn_if_second_hand(name)
        noise = name.errors.scaled(noise_scale)
    elif name.patch and error_per_cycle is None:
        noise = name.patch.noise.scaled(1)
    return processor, replace(noise, error_per_cycle=error_per_cycle or 0.0)


def _warn_if_second_hand(name: ResolvedName) -> None:
    if name.has_second_hand_errors:
        warn([f"the errors of {name.text} are second-hand, and were not checked at their source."])


def errors_to_scale(name: ResolvedName, own: bool, listed: dict[str, Any]) -> Noise | None:
    """Return the listed errors over any of the device's own, or None for uniform noise."""
    given = {kind: error for kind, error in listed.items() if error is not None}
    if own and name.errors is None:
        raise InputError(
            f"{name.text} has no errors of its own. Name a backend such as fake_fez or a chip such "
            "as sycamore-70, or give --qubit-error and --coupler-error."
        )
    if own:
        _warn_if_second_hand(name)
    base = name.errors if own else None
    return replace(base or Noise(), **given) if base or given else None
