"""The noise-induced transition of one processor."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

from qbrink.averages.calculation import Calculation
from qbrink.averages.choice import choose
from qbrink.averages.in_process import finish
from qbrink.averages.jobs import LookUp, gather
from qbrink.averages.monte_carlo.pooling import BUDGET_SECONDS
from qbrink.averages.transition.crossing_search import (
    CROSSING_TOLERANCE,
    CrossingSearch,
    checked_tolerance,
)
from qbrink.averages.transition.crossings import Crossing, crossing_depths
from qbrink.averages.weak_link import cut_of
from qbrink.circuits.noise import Noise
from qbrink.circuits.processor import Processor
from qbrink.circuits.ramp import Ramp
from qbrink.support.checks import instance_of
from qbrink.support.errors import RunError
from qbrink.support.memory import usable_bytes


@dataclass(frozen=True)
class Transition:
    """The noise beyond which XEB stops measuring fidelity.

    Attributes:
        error_per_cycle: Where the order parameter is equal at the two `depths`, or None.
        depth_drift: How far that lies from the crossing of the next shallower pair of depths, if
            there is one. It shows the effect of finite depth, and is no statistical error.
        noise_scale: The factor on the given noise at the crossing, if noise was scaled.
        depths: The two deepest depths.
        weak_link_estimate: The weak-link formula for the cut between the layout's halves. It
            applies only if that cut is the bottleneck.
        links_per_cycle: The mean number of gates across that cut in a cycle.
        no_crossing_reason: Why `error_per_cycle` is None, if it is.
        interval: The ends of a 95% confidence interval for `error_per_cycle`. Without sampling it
            spans the root search's tolerance and any truncation error.
    """

    error_per_cycle: float | None
    depth_drift: float | None
    noise_scale: float | None
    depths: tuple[int, int]
    weak_link_estimate: float
    links_per_cycle: float
    no_crossing_reason: str | None
    interval: tuple[float, float] | None = None


def phase_of(error_per_cycle: float, transition: Transition | None) -> str:
    """Return "weak", "strong", "near" if within the interval and the drift, or "unknown"."""
    if not transition or not transition.interval:
        return "unknown"
    (low, high), drift = transition.interval, abs(transition.depth_drift or 0)
    if low - drift <= error_per_cycle <= high + drift:
        return "near"
    return "weak" if error_per_cycle < low else "strong"


def compared_pairs(depths: Sequence[int]) -> list[tuple[int, int]]:
    """Return the deepest pair of the ascending `depths`, and the pair before it if there is one."""
    return list(pairwise(depths[-3:]))[::-1]


def transition_from(
    processor: Processor, ramp: Ramp, depths: Sequence[int], crossings: Sequence[Crossing]
) -> Transition:
    """Return the transition, given the crossing of each of the `compared_pairs`."""
    found = [ramp.error_per_cycle(c.level.value) if c.level else None for c in crossings]
    critical, earlier = [*found, None][:2]
    cut, reason, level = cut_of(processor), crossings[0].reason, crossings[0].level
    if reason and earlier is not None:
        reason += f"; at {depths[-3]} and {depths[-2]} cycles they cross at {earlier:.3f}"
    interval = None
    if level:
        interval = ramp.error_per_cycle(level.low), ramp.error_per_cycle(level.high)
    return Transition(
        error_per_cycle=critical,
        depth_drift=None if critical is None or earlier is None else critical - earlier,
        noise_scale=level.value if level and ramp.knob == "noise_scale" else None,
        depths=compared_pairs(depths)[0],
        weak_link_estimate=cut.weak_link_estimate,
        links_per_cycle=cut.links_per_cycle,
        no_crossing_reason=reason,
        interval=interval,
    )


def critical_noise(
    processor: Processor,
    noise: Noise | None = None,
    *,
    depths: Sequence[int] | None = None,
    precision: str = "float32",
    threads: int | None = None,
    method: str = "auto",
    seed: int = 0,
    crossing_tolerance: float = CROSSING_TOLERANCE,
    budget_seconds: float = BUDGET_SECONDS,
) -> Transition:
    """Find the noise-induced transition by a root search on averages.

    Args:
        processor: The layout and gates.
        noise: Errors to scale up and down together. By default the noise is uniform.
        depths: Two or more, whole periods of the layout apart. By default three around 24.
        precision: As for `average_xeb`.
        threads: As for `average_xeb`.
        method: As for `average_xeb`.
        seed: As for `average_xeb`.
        crossing_tolerance: The half-width of `interval` at which sampling stops.
        budget_seconds: As for `average_xeb`, for each of the averages that the search takes.

    Returns:
        The critical error per cycle, with its interval.

    Raises:
        RunError: If the method cannot be trusted on this input. The message names the remedy.

    >>> from qbrink import load_layout
    >>> found = critical_noise(Processor(load_layout("chain-16-link-8")))
    >>> round(found.error_per_cycle, 3), round(found.weak_link_estimate, 3)
    (0.325, 0.347)
    """
    layout = instance_of(Processor, processor, "Processor(layout), or a patch's processor").layout
    if noise is not None:
        instance_of(Noise, noise, "Noise(qubit_errors=0.001), or a patch's noise")
    ramp = Ramp(layout, noise or Noise(), "noise_scale" if noise else "error_per_cycle")
    limits = crossing_tolerance, usable_bytes(), budget_seconds
    return find_transition(processor, ramp, depths, precision, *limits, method, seed, threads)


def find_transition(
    processor: Processor,
    ramp: Ramp,
    depths: Sequence[int] | None,
    precision: str,
    crossing_tolerance: float,
    memory: int,
    budget_seconds: float,
    method: str,
    seed: int,
    threads: int | None,
) -> Transition:
    """Search along a ramp, by a method that needs at most `memory` bytes."""
    compared = crossing_depths(processor.layout, depths)[-3:]
    parts, _ = choose(processor, compared, method, precision, budget_seconds, memory)
    at_level = cache(
        lambda level: Calculation(processor, ramp.at(level), compared, parts, precision)
    )
    search = CrossingSearch(
        at_level, ramp, parts, checked_tolerance(crossing_tolerance), budget_seconds
    )

    def find(look_up: LookUp) -> list[Crossing]:
        return gather(lambda pair: search.crossing(pair, look_up), compared_pairs(compared))

    crossings = finish(find, seed, threads)
    if not crossings[0].trusted:
        raise RunError(crossings[0].reason)
    return transition_from(processor, ramp, compared, crossings)
