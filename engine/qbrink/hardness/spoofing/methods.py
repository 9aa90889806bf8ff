"""The XEB of one piece of a spoofed circuit, by the exact method, an MPS or the sampler."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from qbrink.averages.bottlenecks import bottlenecks_of
from qbrink.averages.cost import exact_cost, replica_cost
from qbrink.averages.in_process import finish
from qbrink.averages.jobs import AveragingJob
from qbrink.averages.monte_carlo.pooling import PrecisionGoal, sampled_point
from qbrink.averages.monte_carlo.replica import ln_estimate
from qbrink.averages.monte_carlo.sampling_plan import ln_product_sum, route_of
from qbrink.averages.mps.convergence import mps_xeb
from qbrink.averages.points import with_error
from qbrink.circuits.processor import Processor
from qbrink.hardness.spoofing.exact import exact_xeb, precision_for
from qbrink.hardness.spoofing.omission import Damping, Piece
from qbrink.support.errors import RunError
from qbrink.support.estimate import Estimate, exactly
from qbrink.support.json_data import Data
from qbrink.support.memory import usable_bytes

# Cuts absorb long strings, so an MPS converges far sooner than for a device, and is quicker than
# the exact method from about here.
_MOST_EXACT_QUBITS = 24
_MPS_TOLERANCE, _AUTO_MPS_TOLERANCE = 1e-6, 1e-3
_MOST_MPS_ERROR = 0.05
# Before `auto` turns to the sampler, the MPS gets this share of the budget.
_MPS_SHARE = 1 / 3


@dataclass(frozen=True)
class Averaging:
    """How to average: the arguments of `spoof_xeb` by these names, with its precision as a goal."""

    method: str
    goal: PrecisionGoal
    seed: int
    threads: int


def piece_xeb(piece: Piece, depth: int, how: Averaging) -> tuple[Estimate, str]:
    """Return a piece's XEB and the method that gave it, or raise RunError if none is reliable."""
    processor, damping, budget = piece.processor, piece.damping, how.goal.budget_seconds
    is_small = how.method == "auto" and len(piece.qubits) <= _MOST_EXACT_QUBITS
    if processor is None or is_small or how.method == "exact":
        if processor:
            exact_cost(processor, [depth], precision_for(piece), usable_bytes())
        return exactly(float(exact_xeb(piece, [depth], how.threads)[0])), "exact"
    if how.method == "mps":
        return _by_mps(processor, damping, depth, _MPS_TOLERANCE, budget), "mps"
    if how.method == "sampled":
        return _by_sampler(processor, damping, depth, how), "sampled"
    tolerance = min(_AUTO_MPS_TOLERANCE, how.goal.relative_error)
    try:
        rough = _by_mps(processor, damping, depth, tolerance, _MPS_SHARE * budget)
    except RunError:
        return _by_sampler(processor, damping, depth, how), "sampled"
    if rough.stderr > how.goal.relative_error * rough.value:
        with suppress(RunError):
            if (sampled := _by_sampler(processor, damping, depth, how)).stderr < rough.stderr:
                return sampled, "sampled"
    return rough, "mps"


def _by_mps(
    processor: Processor, damping: Damping, depth: int, tolerance: float, budget_seconds: float
) -> Estimate:
    ln_xeb, error = mps_xeb(processor, damping, depth, tolerance, budget_seconds)
    if not error <= _MOST_MPS_ERROR:
        raise RunError(
            f"the MPS of {processor.layout.qubits} qubits did not converge to a positive XEB at "
            f"{depth} cycles. Raise the budget in seconds, or use the method auto."
        )
    return _from_logarithm(ln_xeb, error)


def _by_sampler(processor: Processor, damping: Damping, depth: int, how: Averaging) -> Estimate:
    if damping.is_signed:
        raise RunError(
            "the omitted gates give some Pauli strings a negative weight, which the sampler cannot "
            "follow. Use the method auto."
        )
    if depth == 1:
        return exactly(math.exp(ln_product_sum(processor, damping, depth, measured=True)))
    if bottlenecks_of(processor, damping, depth).too_many:
        raise RunError(
            f"at {depth} cycles more regions can stay empty than the sampler can watch. Use the "
            "method auto, or fewer parts."
        )
    route = route_of(processor, damping, depth, measured=True)

    @cache
    def replica(walkers: int, number: int) -> AveragingJob:
        parameters = {"walkers": walkers, "replica": number}
        return AveragingJob("sampled", parameters, replica_cost(processor, depth, walkers), "")

    def run(_method: str, parameters: Mapping[str, Any], seed: int, _threads: int) -> Data:
        rng = np.random.Generator(np.random.SFC64(seed))
        if (ln_xeb := ln_estimate(route, parameters["walkers"], rng)) == -math.inf:
            raise RunError(
                f"the omitted gates ended every walker on {processor.layout.qubits} qubits within "
                f"{depth} cycles, so their XEB is 0 or too rare to sample. Use the method auto."
            )
        return {"ln_xeb": ln_xeb, "ln_fidelity": 0.0}

    point = finish(
        lambda look_up: sampled_point(processor, depth, how.goal, replica, look_up),
        how.seed,
        how.threads,
        run,
    )
    if point.doubt:
        raise RunError(point.doubt)
    return _from_logarithm(point.ln_xeb.value, point.ln_xeb.stderr)


def _from_logarithm(ln_xeb: float, relative_error: float) -> Estimate:
    return with_error(math.exp(ln_xeb), math.exp(ln_xeb) * relative_error)
