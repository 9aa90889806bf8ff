"""The records in the summary of a study of noisy circuits.

Summaries are stored, so keys are only ever added.
"""

from typing import NotRequired, TypedDict, cast

from qbrink.support.estimate import Estimate, keys_with_interval
from qbrink.support.json_data import Data


class NoisyPoint(TypedDict):
    """The means over instances at one level of noise and one depth.

    A point also has the four `keys_with_interval` of each XEB estimator and of "fidelity", which
    `estimate_in` reads by name.

    Attributes:
        level: The value of the noise parameter that is swept.
        depth: The number of cycles.
        instances: The number of random circuits that are done.
        digital_fidelity: The probability of no error at all, which is the digital error model.
        whole_digital_fidelity: That probability for the circuit before it is cut into patches.
        sampled_density: A histogram of ln(N p) over samples, where N is the number of bitstrings
            and p is a sample's ideal probability.
        output_density: A histogram of N times the noisy probabilities.
    """

    level: float
    depth: int
    instances: int
    digital_fidelity: float
    whole_digital_fidelity: float
    sampled_density: NotRequired[list[float]]
    output_density: NotRequired[list[float]]


class DecayFit(TypedDict):
    """A fit of A exp(-K d) to the normalised XEB at one level of noise. K is `error_per_cycle`."""

    level: float
    error_per_cycle: float
    error_per_cycle_stderr: float
    error_per_cycle_low: float
    error_per_cycle_high: float
    p_value: float
    digital_error_per_cycle: float


class NoisyEntry(TypedDict):
    """One layout of a [[processor]] table. `knob` names the noise parameter that is swept."""

    family: int
    name: str
    layout: str
    qubits: int
    knob: str
    patches: int
    points: list[NoisyPoint]
    decays: list[DecayFit]


class NoisySummary(TypedDict):
    """The whole summary. The workflow adds the title to what the study's `reduce` returns."""

    title: str
    answer: str
    findings: list[str]
    estimator: str
    simulator: str
    trajectories: int
    shots: int
    warnings: list[str]
    processors: list[NoisyEntry]


def estimate_in(point: NoisyPoint, name: str) -> Estimate | None:
    """Return a point's estimate of "linear_xeb", say, or None where that is undefined."""
    cells = [cast(Data, point)[key] for key in keys_with_interval(name)]
    return None if cells[0] is None else Estimate(*cells)
