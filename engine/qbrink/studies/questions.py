"""Single questions, put in the words of the command line and answered in the calling process."""

from dataclasses import replace
from pathlib import Path

from qbrink.circuits.noise import Noise
from qbrink.circuits.processor import Processor
from qbrink.devices.names import look_up
from qbrink.devices.patches import Patch
from qbrink.errors import InputError
from qbrink.studies.processors import processor_on


def noisy_processor(
    layout: str,
    gate: str | None,
    one_qubit_gates: str,
    error_per_cycle: float | None,
    noise_scale: float | None,
) -> tuple[Processor, Noise]:
    """Return what the options describe. A patch has its calibration unless other noise is named."""
    found = look_up(layout, Path())
    noise = Noise()
    if isinstance(found, Patch) and (noise_scale is not None or error_per_cycle is None):
        noise = found.noise.scaled(1 if noise_scale is None else noise_scale)
    elif noise_scale is not None:
        raise InputError(
            f"--noise-scale needs a calibration, which {layout!r} lacks. Use a layout such as "
            "fake_fez-16, or give --error-per-cycle."
        )
    processor = processor_on(found, gate, None, one_qubit_gates.lower())
    return processor, replace(noise, error_per_cycle=error_per_cycle or 0.0)
