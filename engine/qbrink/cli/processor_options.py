"""A processor and its noise, from the options of a command."""

from dataclasses import replace

from qbrink.circuits.noise import Noise
from qbrink.circuits.processor import Processor
from qbrink.devices.names import resolve_name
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
        noise = name.errors.scaled(noise_scale)
    elif name.patch and error_per_cycle is None:
        noise = name.patch.noise.scaled(1)
    return processor, replace(noise, error_per_cycle=error_per_cycle or 0.0)
