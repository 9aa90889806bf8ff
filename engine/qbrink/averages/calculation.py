"""The jobs that average one processor at one noise, and the points that their results give."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

from qbrink.averages.bottlenecks import MOST_REGIONS, bottlenecks_of
from qbrink.averages.choice import MethodChoice
from qbrink.averages.components import noise_of, processor_of, with_lone_qubits
from qbrink.averages.cost import Cost, exact_cost, replica_cost
from qbrink.averages.jobs import AveragingJob, LookUp, gather, results_of
from qbrink.averages.monte_carlo.pooling import PrecisionGoal, sampled_point
from qbrink.averages.mps.cost import MOST_GUIDE_BYTES, MOST_SWEEP_BYTES, mps_seconds, run_seconds
from qbrink.averages.points import Point, doubted, exact_point, with_error
from qbrink.circuits.noise import Noise, PlacedNoise, noise_to_data
from qbrink.circuits.processor import Processor, processor_to_data
from qbrink.support.estimate import exactly
from qbrink.support.json_data import Data

MPS_TOLERANCE = 1e-6

# An MPS that stands in for the sampler needs fewer digits, and this share of the time.
_ROUGH_MPS_TOLERANCE, _ROUGH_MPS_SHARE = 1e-3, 1 / 3
# However loose the goal, an MPS that is further off than this has not begun to converge.
_MOST_MPS_ERROR = 0.05
_SKETCH_RANK, _CHECKING_RANK, _ERRORS_PER_CHANGE = 4, 8, 10


class Calculation:
    """A processor at one noise. It makes each job once, so a job can key its own result.

    Args:
        processor: The layout and gates.
        noise: The errors.
        depths: All that may be asked for, in ascending order.
        parts: What `choose` returned.
        precision: That of the exact method.
        label: Begins the label of each job.
        mps_tolerance: The relative error at which an MPS stops.
    """

    def __init__(
        self,
        processor: Processor,
        noise: Noise,
        depths: Sequence[int],
        parts: Sequence[MethodChoice],
        precision: str,
        label: str = "",
        mps_tolerance: float = MPS_TOLERANCE,
    ) -> None:
        self._processor, self._noise, self._depths = processor, noise, list(depths)
        self._placed = PlacedNoise(noise, processor.layout)
        self._pieces = [
            _Piece(processor, noise, self._depths, part, precision, label, mps_tolerance)
            for part in parts
        ]

    def ln_digital_fidelity(self, depth: int) -> float:
        """Return ln of the chance that `depth` cycles and the readout have no error."""
        return self._placed.ln_digital_fidelity(depth)

    def points(
        self, goal: PrecisionGoal, look_up: LookUp, depths: Sequence[int] | None = None
    ) -> list[Point]:
        """Return the point at each of `depths`, or at all, or ask for the jobs that they lack."""
        wanted = self._depths if depths is None else depths
        # Each piece adds at most its own relative error to that of the whole.
        sampled = sum(piece.methods[0] == "sampled" for piece in self._pieces)
        each = replace(goal, relative_error=goal.relative_error / math.sqrt(max(sampled, 1)))
        pieces = gather(
            lambda piece: gather(partial(piece.point, each, cache(look_up)), wanted), self._pieces
        )
        if self._pieces[0].qubits == self._processor.layout.qubits:
            return pieces[0]
        return with_lone_qubits(self._processor, self._noise, wanted, pieces)

    def sketch(self, look_up: LookUp) -> list[float]:
        """Return ln XEB of a connected layout from the least MPS: no error, and NaN if it fails."""
        return self._pieces[0].sketch(_SKETCH_RANK, look_up)

    def sketch_errors(self, look_up: LookUp) -> list[float]:
        """Return ten times the sketch's distance from a larger MPS, or infinity if it is far."""
        ranks = _SKETCH_RANK, _CHECKING_RANK
        rough, fine = gather(lambda rank: self._pieces[0].sketch(rank, look_up), ranks)
        errors = (_ERRORS_PER_CHANGE * abs(a - b) for a, b in zip(rough, fine, strict=True))
        return [error if error <= _MOST_MPS_ERROR else math.inf for error in errors]


class _Piece:
    def __init__(
        self,
        processor: Processor,
        noise: Noise,
        depths: list[int],
        part: MethodChoice,
        precision: str,
        label: str,
        mps_tolerance: float,
    ) -> None:
        self._mps_tolerance, self._sketch_job = mps_tolerance, cache(self._new_sketch_job)
        self.qubits, self.methods = len(part.qubits), part.methods
        self._processor = processor_of(processor, part.qubits)
        self._noise = noise_of(noise, processor.layout.qubits, part.qubits)
        self._depths, self._precision, self._label = depths, precision, label
        self._index = {depth: index for index, depth in enumerate(depths)}
        described = processor_to_data(self._processor)
        # Coordinates and halves do not decide a result, so they stay out of its id.
        for key in ("coordinates", "half"):
            described["layout"].pop(key, None)
        self._parameters = {"processor": described, "noise": noise_to_data(self._noise)}
        self._exact_job, self._mps_job = cache(self._new_exact_job), cache(self._new_mps_job)
        self._replica, self._overlooks = cache(self._new_replica), cache(self._has_too_many_regions)

    def point(self, goal: PrecisionGoal, look_up: LookUp, depth: int) -> Point:
        if self.methods[0] == "exact":
            return self._exact(look_up, depth)
        if self.methods[0] == "sampled":
            return self._sampled_or_mps(goal, look_up, depth)
        job = self._mps_job(tuple(self._depths), self._mps_tolerance, goal.budget_seconds)
        point = _mps_point(results_of([job], look_up)[0], self._index[depth], depth)
        if point.doubt and "sampled" in self.methods:
            return self._sampled(goal, look_up, depth)
        return point

    def sketch(self, rank: int, look_up: LookUp) -> list[float]:
        [found] = results_of([self._sketch_job(rank)], look_up)
        return [math.nan if value is None else value for value in found["ln_xeb"]]

    def _sampled_or_mps(self, goal: PrecisionGoal, look_up: LookUp, depth: int) -> Point:
        """Sample for as long as a rough MPS would take, and turn to that if it was not enough."""
        if "mps" in self.methods:
            job = self._mps_job((depth,), _ROUGH_MPS_TOLERANCE, goal.budget_seconds)
            if job.cost.seconds < goal.budget_seconds:
                brief = replace(goal, budget_seconds=max(1, job.cost.seconds))
                point = self._sampled(brief, look_up, depth)
                if point.doubt or point.ln_xeb.stderr > goal.relative_error:
                    point = _mps_point(results_of([job], look_up)[0], 0, depth)
                if not point.doubt:
                    return point
        return self._sampled(goal, look_up, depth)

    def _exact(self, look_up: LookUp, depth: int) -> Point:
        found, index = results_of([self._exact_job()], look_up)[0], self._index[depth]
        point = exact_point(found["ln_xeb"][index], found["fidelity"][index])
        return replace(point, methods=frozenset({"exact"}))

    def _sampled(self, goal: PrecisionGoal, look_up: LookUp, depth: int) -> Point:
        if self._overlooks(depth):
            return doubted(
                f"at {depth} cycles the layout has bottlenecks that let more than {MOST_REGIONS} "
                "regions stay empty, and the sampler would miss some. Try the method mps, a deeper "
                "circuit, or a layout with fewer weak links."
            )
        point = sampled_point(self._processor, depth, goal, partial(self._replica, depth), look_up)
        if point.doubt or PlacedNoise(self._noise, self._processor.layout).error_per_cycle:
            return point
        return replace(point, fidelity=exactly(1.0))

    def _has_too_many_regions(self, depth: int) -> bool:
        placed = PlacedNoise(self._noise, self._processor.layout)
        return depth > 1 and bottlenecks_of(self._processor, placed, depth).too_many

    def _job(self, method: str, options: Data, cost: Cost, detail: str = "") -> AveragingJob:
        return AveragingJob(method, self._parameters | options, cost, self._label + detail)

    def _new_exact_job(self) -> AveragingJob:
        options = {"depths": self._depths, "precision": self._precision}
        return self._job(
            "exact", options, exact_cost(self._processor, self._depths, self._precision)
        )

    def _new_mps_job(
        self, depths: tuple[int, ...], tolerance: float, budget: float
    ) -> AveragingJob:
        share = 1 if tolerance == MPS_TOLERANCE else _ROUGH_MPS_SHARE
        seconds = min(share * mps_seconds(self._processor, depths), budget)
        options = {"depths": list(depths), "tolerance": tolerance, "budget_seconds": budget}
        return self._job("mps", options, Cost(MOST_GUIDE_BYTES + MOST_SWEEP_BYTES, seconds, 1))

    def _new_sketch_job(self, rank: int) -> AveragingJob:
        seconds = run_seconds(self._processor, self._depths[-1], rank)
        cost = Cost(MOST_GUIDE_BYTES + MOST_SWEEP_BYTES, seconds, 1)
        return self._job("mps", {"depths": self._depths, "rank": rank}, cost, f", rank {rank}")

    def _new_replica(self, depth: int, walkers: int, number: int) -> AveragingJob:
        options = {"depth": depth, "walkers": walkers, "replica": number}
        detail = f", {depth} cycles, replica {number + 1} of {walkers:,} walkers"
        return self._job("sampled", options, replica_cost(self._processor, depth, walkers), detail)


def _mps_point(found: Data, index: int, depth: int) -> Point:
    names = ("ln_xeb", "ln_fidelity", "xeb_error", "fidelity_error")
    ln_xeb, ln_fidelity, xeb_error, fidelity_error = values = [found[name][index] for name in names]
    if None in values or max(xeb_error, fidelity_error) > _MOST_MPS_ERROR:
        return doubted(
            f"at {depth} cycles the MPS had not converged when its bond reached {found['bond']}. "
            "Raise the budget in seconds, or try the method sampled."
        )
    fidelity = math.exp(ln_fidelity)
    return Point(
        ln_xeb=with_error(ln_xeb, xeb_error),
        fidelity=with_error(fidelity, fidelity * fidelity_error),
        methods=frozenset({"mps"}),
    )
