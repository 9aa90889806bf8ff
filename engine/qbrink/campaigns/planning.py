"""What a campaign will take, worked out with no account and no network."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from qbrink.campaigns.analysis import unit_cost
from qbrink.campaigns.benchmarks.benchmark import Benchmark, left_out_by_rehearsal
from qbrink.campaigns.file import Campaign
from qbrink.campaigns.rounds import circuits_for, device_for, requests_for
from qbrink.devices.calibration.snapshots import snapshot_from
from qbrink.devices.jobs.records import Request, is_simulated
from qbrink.devices.jobs.simulated_service import snapshot_of
from qbrink.devices.jobs.tick_context import marked_if_simulated
from qbrink.devices.names import resolve_name
from qbrink.simulate.options import require_memory
from qbrink.support.errors import InputError, located
from qbrink.support.memory import usable_bytes
from qbrink.support.wording import counted, duration
from qbrink.workflow.planning import Plan

_TYPICAL = "fake_fez"
_MOST_COUNTED = 100_000


@dataclass(frozen=True)
class CampaignPlan(Plan):
    """What a campaign will take. The attributes of `Plan` are for one round's analysis.

    Attributes:
        simulated: Whether no backend is real. If some are, the figures below count those alone.
        rounds: The number of rounds in the schedule if it begins now, or None if it has no end.
        first_round: When the first round is due, in words.
        jobs_per_round: The number of jobs in a round, if none fails and is sent again.
        shots_per_round: The total number of shots in a round, after any rounding for twirling.
        qpu_seconds_per_round: An estimate of a round's time on the quantum processing unit (QPU).
        cap_seconds_per_round: The sum over a round's jobs of the QPU seconds at which the service
            is told to stop each one.
        notes: Remarks, such as which snapshots stood for real backends, and where the budget falls
            short.
    """

    simulated: bool
    rounds: int | None
    first_round: str | None
    jobs_per_round: int
    shots_per_round: int
    qpu_seconds_per_round: float
    cap_seconds_per_round: int
    notes: tuple[str, ...]


def require_room(campaign: Campaign, memory: int | None) -> None:
    """Refuse, before anything is spent, a study that could not be simulated or analysed."""
    for study in campaign.studies:
        if any(map(is_simulated, campaign.backends)):
            qubits = study.rehearsal().simulated_qubits
            require_memory(32 << qubits, f"simulating {qubits} qubits", "Use fewer.")
        if memory:
            remedy = "Use fewer, or a cluster's --address."
            require_memory(unit_cost(study)[0], f"analysing {study.width} qubits", remedy, memory)


def plan_campaign(campaign: Campaign, workers: int) -> CampaignPlan:
    """Compile one round for snapshots of the backends, and count its work."""
    require_room(campaign, usable_bytes())
    requests: list[Request] = []
    notes: dict[str, None] = {}
    units, seconds, on_aer = 0, 0.0, 0.0
    for study in campaign.studies:
        for backend in campaign.backends:
            with located(f"{study.scores()[0]} on {marked_if_simulated(backend)}"):
                stand_in, gates, own = _one_round(campaign, study, backend)
            if stand_in != backend:
                notes[f"{backend} is estimated from the snapshot {stand_in}."] = None
            if left_out := left_out_by_rehearsal(study, backend):
                notes[left_out] = None
            if is_simulated(backend) != campaign.uses_hardware:
                requests += own
            units, seconds = units + len(gates), seconds + len(gates) * unit_cost(study)[2]
            on_aer += study.simulation_seconds(sum(gates)) if is_simulated(backend) else 0
    if on_aer > 60:
        notes[f"Simulating a round takes about {duration(on_aer)}, which holds up its tick."] = None
    times = [*islice(campaign.schedule.times(int(time.time())), _MOST_COUNTED)]
    rounds = None if campaign.schedule.is_endless or len(times) == _MOST_COUNTED else len(times)
    memory = max(unit_cost(study)[0] for study in campaign.studies)
    if passed := sum(each < time.time() - campaign.schedule.grace for each in times):
        notes[f"{passed} of the rounds lie in the past."] = None
    return CampaignPlan(
        title=campaign.title if campaign.uses_hardware else f"{campaign.title} (simulated)",
        units=units,
        memory_bytes=memory,
        cpu_seconds=seconds,
        workers=workers,
        seconds=seconds / workers,
        simulated=not campaign.uses_hardware,
        rounds=rounds,
        first_round=campaign.schedule.shown(times[0]) if times else None,
        jobs_per_round=len(requests),
        shots_per_round=sum(each.executions for each in requests),
        qpu_seconds_per_round=round(sum(each.estimate for each in requests), 3),
        cap_seconds_per_round=sum(each.cap for each in requests),
        notes=(*notes, *_shortfalls(campaign, requests, rounds)),
    )


def _one_round(
    campaign: Campaign, study: Benchmark, backend: str
) -> tuple[str, list[int], list[Request]]:
    name, device = backend if is_simulated(backend) else resolve_name(backend).snapshot_name, None
    if not is_simulated(backend):
        with suppress(InputError):
            device = device_for(study, snapshot_from(snapshot_of(name)), backend, ())
        name = name if device else _TYPICAL
    snapshot = snapshot_from(snapshot_of(name))
    device = device or device_for(study, snapshot, name, ())
    circuits = circuits_for(study, device, backend, campaign.seed)
    gates = [len(circuit.data) for _, circuit in circuits]
    return name, gates, requests_for(campaign, study, circuits, device, snapshot)


def _shortfalls(
    campaign: Campaign, requests: Sequence[Request], rounds: int | None
) -> Iterator[str]:
    """A job is sent only if its whole cap fits, beside what the jobs before it have cost."""
    seconds, shots = (sum(getattr(r, key) for r in requests) for key in ("estimate", "executions"))
    spare = max(each.cap - each.estimate for each in requests)
    for key, each, extra in (("qpu_seconds", seconds, spare), ("shots", shots, 0)):
        limit = getattr(campaign.budget, f"{key}_per_round")
        if limit is not None and each + extra > limit:
            yield f"A round may need {math.ceil(each + extra):,}, which is over {key}_per_round."
        if (limit := getattr(campaign.budget, key)) is not None:
            covered = max(0, int((limit - extra) // each))
            if rounds is None or covered < rounds:
                yield f"The budget's {key} covers about {counted(covered, 'whole round')}."
