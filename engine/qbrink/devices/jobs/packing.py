"""Circuits into jobs within the service's limits, with an estimate and a cap for each."""

import hashlib
import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from qbrink.devices.device import Device
from qbrink.devices.jobs import blobs
from qbrink.devices.jobs.journal import Journal
from qbrink.devices.jobs.records import PREPARED, Request, StudyRun
from qbrink.devices.timing import timing_of
from qbrink.support.errors import InputError, unknown
from qbrink.support.json_data import Data

TWIRLINGS = ("none", "gates", "measure", "both")
SEQUENCES = {"none": "", "xx": "XX", "xpxm": "XpXm", "xy4": "XY4"}

# From IBM's guide "Workload usage": a sub-job takes this long to load, and each shot a reset too.
_SUB_JOB_SECONDS, _RESET_SECONDS = 2.0, 10e-6
# The client's own choice. It is passed on, so that the shots that are charged are known here.
_RANDOMIZATIONS, _LEAST_SHOTS_EACH = 32, 64
# The client builds twirls and decoupling within a submit's time limit. With these weights a full
# job takes about a tenth of that, as scripts/benchmark_submit.py measures.
_TWIRLED_GATE_WEIGHT, _DECOUPLED_GATE_WEIGHT = 20, 5


@dataclass(frozen=True)
class Limits:
    """What one job may hold.

    Attributes:
        executions: Circuits times shots.
        seconds: Its cap.
        gates: In all its circuits, each times `Suppression.gate_weight`. This keeps an upload to
            some tens of megabytes, and well within its time limit.
        cap_margin: Its cap over its estimate.
        sub_job_circuits: How many circuits the service is taken to load at a time. IBM does not
            say how it splits a job, so this is the `max_experiments` that its backends report.
    """

    executions: int = 10_000_000
    seconds: int = 10_800
    gates: int = 1_000_000
    cap_margin: float = 2.0
    sub_job_circuits: int = 300


@dataclass(frozen=True)
class Suppression:
    """Error suppression by the service: one of TWIRLINGS, and one of SEQUENCES."""

    twirling: str = "none"
    dynamical_decoupling: str = "none"

    def __post_init__(self) -> None:
        if self.twirling not in TWIRLINGS:
            raise unknown("twirling", str(self.twirling), TWIRLINGS)
        if self.dynamical_decoupling not in SEQUENCES:
            raise unknown("decoupling sequence", str(self.dynamical_decoupling), SEQUENCES)

    @property
    def gate_weight(self) -> int:
        """How many plain gates one gate counts for, in the size of a job."""
        weight = 1 if self.twirling == "none" else _TWIRLED_GATE_WEIGHT
        return weight + (0 if self.dynamical_decoupling == "none" else _DECOUPLED_GATE_WEIGHT)

    def for_shots(self, shots: int) -> tuple[int, Data]:
        """Return the shots that will be run, which twirling rounds up, and the Sampler's options.

        >>> Suppression("gates").for_shots(1000)[0]
        1024
        """
        options: Data = {}
        if sequence := SEQUENCES[self.dynamical_decoupling]:
            options["dynamical_decoupling"] = {"enable": True, "sequence_type": sequence}
        if self.twirling == "none":
            return shots, options
        each = min(shots, max(_LEAST_SHOTS_EACH, math.ceil(shots / _RANDOMIZATIONS)))
        options["twirling"] = {
            "enable_gates": self.twirling != "measure",
            "enable_measure": self.twirling != "gates",
            "num_randomizations": math.ceil(shots / each),
            "shots_per_randomization": each,
        }
        return each * math.ceil(shots / each), options


def packed(
    circuits: Sequence[Any],
    device: Device,
    repetition_seconds: float,
    shots: int,
    suppression: Suppression,
    limits: Limits,
) -> list[Request]:
    """Return requests, of no part as yet, that give each native circuit its shots."""
    for circuit in circuits:
        device.require_runnable(circuit)
    each = [repetition_seconds + _RESET_SECONDS + timing_of(c, device).seconds for c in circuits]
    sizes = [len(circuit.data) for circuit in circuits]
    room = limits.seconds / limits.cap_margin - _SUB_JOB_SECONDS
    most_shots = min(limits.executions, math.floor(room / max(each)))
    if max(sizes) > limits.gates or most_shots < 1:
        raise InputError(
            f"a circuit of {max(sizes):,} gates does not fit a job of {limits.gates:,} gates and "
            f"{limits.seconds} s. Make it smaller, or raise the limits."
        )
    requests = []
    for run, options in _shares(shots, most_shots, suppression):
        variants = options.get("twirling", {}).get("num_randomizations", 1)
        # Each circuit holds its share of a sub-job's loading, and `room` leaves out one more.
        loading = _SUB_JOB_SECONDS * variants / limits.sub_job_circuits
        loads = [
            (run, run * time + loading, size * suppression.gate_weight)
            for time, size in zip(each, sizes, strict=True)
        ]
        for places in _groups(loads, (limits.executions, room, limits.gates)):
            sub_jobs = math.ceil(len(places) * variants / limits.sub_job_circuits)
            running = sum(run * each[place] for place in places)
            estimate = round(sub_jobs * _SUB_JOB_SECONDS + running, 3)
            cap = min(limits.seconds, math.ceil(limits.cap_margin * estimate))
            requests.append(Request(0, device.name, "", places, run, options, estimate, cap))
    return requests


def _shares(shots: int, most: int, suppression: Suppression) -> Iterator[tuple[int, Data]]:
    """Split a circuit's shots evenly over as few jobs as will hold them."""
    count = math.ceil(shots / most)
    while suppression.for_shots(math.ceil(shots / count))[0] > most:
        count += 1
    for share in range(count):
        yield suppression.for_shots((shots + share) // count)


def _groups(loads: Sequence[Sequence[float]], room: Sequence[float]) -> Iterator[list[int]]:
    group: list[int] = []
    left = [*room]
    for place, load in enumerate(loads):
        if group and any(need > free for need, free in zip(load, left, strict=True)):
            yield group
            group, left = [], [*room]
        group.append(place)
        left = [free - need for need, free in zip(load, left, strict=True)]
    yield group


def record_part(
    journal: Journal,
    part: StudyRun,
    calibration: str,
    device: Device,
    scored_circuits: Sequence[tuple[str, Any]],
    requests: Sequence[Request],
) -> StudyRun:
    """Save a part's circuits and requests. Call it inside a transaction."""
    listed = [
        [score, journal.keep(blobs.circuit_bytes(device.placed(circuit)))]
        for score, circuit in scored_circuits
    ]
    for number, request in enumerate(requests):
        # From the content, so that a journal restored from a copy finds the jobs sent since.
        content = [journal.setting("identity"), part.round, part.backend, part.study, listed]
        text = json.dumps([content, number, request.circuits, request.shots], sort_keys=True)
        tag = f"qb-{hashlib.sha256(text.encode()).hexdigest()[:16]}"
        journal.add(replace(request, part=part.id, backend=part.backend, tag=tag))
    return journal.change(
        part,
        state=PREPARED,
        reason="",
        circuits=listed,
        calibration=journal.keep(calibration.encode()),
        qubits=[*device.physical_qubits],
    )
