"""The noise-induced transition of one processor."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise

from qbrink.averages.calculation import Calculation
from qbrink.averages.choice import choose
from qbrink.averages.cost import checked_gates, exact_cost
from qbrink.averages.in_process import finish
from qbrink.averages.jobs import LookUp, gather
from qbrink.averages.monte_carlo.pooling import BUDGET_SECONDS
from qbrink.averages.spectral.asymptote import Asymptote
from qbrink.averages.spectral.limits import checked_tolerance, spectral_cost
from qbrink.averages.transition.asymptotic import ramp_for
from qbrink.averages.transition.crossing_search import (
    CROSSING_TOLERANCE,
    CrossingSearch,
)
from qbrink.averages.transition.crossings import Crossing, crossing_depths
from qbrink.averages.weak_link import cut_of
from qbrink.circuits.noise import Noise
from qbrink.circuits.processor import Processor
from qbrink.circuits.ramp import Ramp
from qbrink.support.errors import InputError, RunError
from qbrink.support.memory import usable_bytes

# A crossing is found without being asked for only if one of its averages takes less than this.
_QUICK_SECONDS = 0.5
_SETTLED_SHARE = 0.05
# An asymptotic value that only checks a crossing needs no more than this.
_CHECKING_TOLERANCE = 0.02


@dataclass(frozen=True)
class Transition:
    """The noise beyond which XEB stops measuring fidelity.

    Attributes:
        error_per_cycle: The critical error per cycle, or None if none was found. It is that of deep
            circuits if `is_asymptotic`, and else where the two `depths` cross.
        depth_drift: How far the crossing of `depths` lies from that of the next shallower pair, if
            both were found. It shows the effect of finite depth, and is no statistical error.
        noise_scale: The factor on the given noise that reaches `error_per_cycle`, if noise was
            given.
        depths: The two deepest depths, whose order parameters are compared for the crossing.
        weak_link_estimate: The weak-link formula for the cut between the layout's halves. It
            applies only if that cut is the bottleneck.
        links_per_cycle: The mean number of gates across that cut in a cycle.
        no_crossing_reason: Why `error_per_cycle` is None, if it is.
        interval: The ends of a 95% interval for `error_per_cycle`. It covers sampling, truncation
            and the root search, but for a crossing not the distance from the asymptotic value.
        is_asymptotic: Whether `error_per_cycle` is from the spectral method.
        crossing_error_per_cycle: What an experiment at the two `depths` would see, if that was
            found.
        asymptotic_error_per_cycle: The value for deep circuits, if that was found.
        warnings: Where the two disagree, or where either has not settled.
    """

    error_per_cycle: float | None
    depth_drift: float | None
    noise_scale: float | None
    depths: tuple[int, int]
    weak_link_estimate: float
    links_per_cycle: float
    no_crossing_reason: str | None
    interval: tuple[float, float] | None = None
    is_asymptotic: bool = False
    crossing_error_per_cycle: float | None = None
    asymptotic_error_per_cycle: float | None = None
    warnings: tuple[str, ...] = ()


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
        crossing_error_per_cycle=critical,
    )


def crossing_warnings(crossing: Transition, asymptote: Asymptote) -> Iterator[str]:
    """Yield what keeps a crossing of two depths from being the critical noise."""
    value, deep = crossing.error_per_cycle, asymptote.critical
    if value is None or crossing.interval is None:
        return
    seen = "At {} and {} cycles an experiment would see the curves cross at".format(
        *crossing.depths
    )
    if deep:
        gap = max(crossing.interval[0] - deep.high, deep.low - crossing.interval[1])
        if gap > _SETTLED_SHARE * deep.value:
            yield (
                f"{seen} {value:.3f}, which disagrees with {deep.value:.3f} for deep circuits. "
                "That crossing has not settled, or is an accident."
            )
    if deep and asymptote.is_settled:
        return
    if (drift := crossing.depth_drift) is None:
        yield f"{seen} {value:.3f}, but no shallower pair of depths confirms that."
    elif abs(drift) > _SETTLED_SHARE * value:
        yield (
            f"{seen} {value:.3f}, which has not settled: its last move with depth was {drift:+.3f}."
        )


def with_asymptote(crossing: Transition, asymptote: Asymptote, ramp: Ramp) -> Transition:
    """Return the transition of deep circuits, with a crossing of two depths beside it."""
    deep, warnings = asymptote.critical, [*crossing_warnings(crossing, asymptote)]
    if deep and not asymptote.is_settled:
        bounds = f"between {deep.low:.3f} and {deep.high:.3f}"
        warnings.insert(0, f"The critical value is only known to lie {bounds}: {asymptote.reason}.")
    return replace(
        crossing,
        error_per_cycle=deep.value if deep else None,
        interval=(deep.low, deep.high) if deep else None,
        noise_scale=asymptote.level if ramp.knob == "noise_scale" else None,
        no_crossing_reason=None if deep else asymptote.reason,
        is_asymptotic=True,
        asymptotic_error_per_cycle=deep.value if deep else None,
        warnings=tuple(warnings),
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
    """Find the noise-induced transition, beyond which XEB stops measuring fidelity.

    The result is the critical noise of deep circuits, as `asymptotic_critical_noise` finds it. If
    `depths` are named it is where their order parameters F^d / XEB cross, which is what an
    experiment at those depths would see.

    Args:
        processor: The layout and gates.
        noise: Pauli errors to scale up and down together. By default the noise is uniform.
        depths: Two or more numbers of cycles, whole periods of the layout apart. Without them, the
            crossing of three depths around 24 is given beside the result, if it is quick to find
            or a `method` is named.
        precision: That of exact averages: "float32" or "float64".
        threads: How many to use for averages; by default Numba's setting.
        method: The method for the crossing's averages; see `average_xeb`.
        seed: The seed of the sampler.
        crossing_tolerance: The half-width of `interval` to reach, as an error per cycle.
        budget_seconds: The most one-core time for each of the crossing's averages.

    Returns:
        The critical error per cycle with its interval, and warnings if it cannot be relied on.

    Raises:
        RunError: If `depths` are named and the method cannot be trusted on them.

    >>> from qbrink import load_layout
    >>> found = critical_noise(Processor(load_layout("chain-16-link-8")))
    >>> round(found.error_per_cycle, 3), round(found.crossing_error_per_cycle, 3)
    (0.328, 0.325)
    """
    return find_transition(
        processor,
        ramp_for(processor, noise),
        depths=depths,
        precision=precision,
        crossing_tolerance=crossing_tolerance,
        memory=usable_bytes(),
        budget_seconds=budget_seconds,
        method=method,
        seed=seed,
        threads=threads,
    )[0]


def find_transition(
    processor: Processor,
    ramp: Ramp,
    *,
    depths: Sequence[int] | None,
    precision: str,
    crossing_tolerance: float,
    memory: int,
    budget_seconds: float,
    method: str,
    seed: int,
    threads: int | None,
) -> tuple[Transition, Asymptote]:
    """Search along a ramp, with averages that need at most `memory` bytes."""
    from qbrink.averages.spectral.solve import solve  # Numba is slow to load.

    compared = crossing_depths(processor.layout, depths)[-3:]
    tolerance = checked_tolerance(crossing_tolerance, "crossing_tolerance")
    checked_gates(processor, precision)
    crossings = [Crossing(None)]
    if depths is not None or method != "auto" or _is_quick(processor, compared, precision, memory):
        parts, _ = choose(processor, compared, method, precision, budget_seconds, memory)
        at_level = cache(
            lambda level: Calculation(processor, ramp.at(level), compared, parts, precision)
        )
        search = CrossingSearch(at_level, ramp, parts, tolerance, budget_seconds)

        def find(look_up: LookUp) -> list[Crossing]:
            return gather(lambda pair: search.crossing(pair, look_up), compared_pairs(compared))

        crossings = finish(find, seed, threads)
    crossing = transition_from(processor, ramp, compared, crossings)
    if depths is None:
        spectral_cost(processor)
        asymptote = solve(processor, ramp, tolerance)
        return with_asymptote(crossing, asymptote, ramp), asymptote
    if not crossings[0].trusted:
        raise RunError(crossings[0].reason)
    asymptote = Asymptote(is_settled=False)
    # The crossing was asked for, and must not be lost with its check.
    with suppress(RunError):
        asymptote = solve(processor, ramp, _CHECKING_TOLERANCE)
    checked = replace(
        crossing,
        asymptotic_error_per_cycle=asymptote.critical.value if asymptote.critical else None,
        warnings=tuple(crossing_warnings(crossing, asymptote)),
    )
    return checked, asymptote


def _is_quick(processor: Processor, depths: Sequence[int], precision: str, memory: int) -> bool:
    try:
        return exact_cost(processor, depths, precision, memory).seconds < _QUICK_SECONDS
    except InputError:
        return False
