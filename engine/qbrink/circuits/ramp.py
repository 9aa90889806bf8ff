"""A family of noise models whose strength grows with one parameter, the level."""

import math
from dataclasses import dataclass, replace

from qbrink.circuits.layout import Layout
from qbrink.circuits.noise import Noise, PlacedNoise, largest_error_per_cycle, largest_scale
from qbrink.support.errors import InputError

KNOBS = ("error_per_cycle", "error_per_qubit", "noise_scale")


@dataclass(frozen=True)
class Ramp:
    """A knob that turns noise up.

    "noise_scale" multiplies the `base` noise. The other knobs add uniform noise to it:
    "error_per_cycle" is K, and "error_per_qubit" is K / n.
    """

    layout: Layout
    base: Noise
    knob: str

    def __post_init__(self) -> None:
        if self.error_per_level == 0:
            raise InputError(
                "noise_scale has no gate or qubit error to scale. Give qubit_errors or "
                "coupler_errors, or vary error_per_cycle instead."
            )

    def at(self, level: float) -> Noise:
        """Return the noise at a level."""
        if self.knob == "noise_scale":
            return self.base.scaled(level)
        return replace(self.base, error_per_cycle=level * self.error_per_level)

    def error_per_cycle(self, level: float) -> float:
        """Return the error per cycle at a level, from all kinds of error but readout."""
        # Twelve digits hide the round trip through probabilities, which turns 0.3 into 0.2999...
        return float(f"{PlacedNoise(self.at(level), self.layout).error_per_cycle:.12g}")

    @property
    def error_per_level(self) -> float:
        """About how much error per cycle one unit of level adds."""
        if self.knob == "noise_scale":
            return PlacedNoise(self.base, self.layout).error_per_cycle
        return self.layout.qubits if self.knob == "error_per_qubit" else 1

    @property
    def highest_level(self) -> float:
        """The highest level worth searching: short of any error becoming fully random."""
        # Close to fully random, the digital error model means nothing.
        uniform = largest_error_per_cycle(self.layout.qubits) / 2 / self.error_per_level
        listed = largest_scale(self.base)[0] if self.knob == "noise_scale" else math.inf
        return min(uniform, 0.999 * listed)
