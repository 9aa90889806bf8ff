"""Opening the rounds that are due, and compiling their circuits for that day's calibration."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from qbrink.campaigns.benchmarks.benchmark import Benchmark, study_data
from qbrink.campaigns.benchmarks.registry import benchmark_from
from qbrink.campaigns.file import Campaign
from qbrink.devices.calibration.snapshots import Snapshot, snapshot_from
from qbrink.devices.device import Device, unplaced
from qbrink.devices.jobs import blobs, records
from qbrink.devices.jobs.following import is_busy
from qbrink.devices.jobs.journal import Journal
from qbrink.devices.jobs.packing import packed, record_part
from qbrink.devices.jobs.records import Job, Request, Round, StudyRun
from qbrink.devices.jobs.sending import close, ending_of
from qbrink.devices.jobs.tick_context import TickContext
from qbrink.devices.loading import best_qubits, device_on
from qbrink.support.errors import InputError

# Circuits that were compiled for yesterday's calibration are not worth sending.
_LIFE_SECONDS = 86_400


def progress_of(journal: Journal) -> tuple[float, int, float]:
    """Return when the campaign began, how many rounds have been due, and up to what time."""
    last = [Round(0, -math.inf, None), *journal.all(Round)][-1]
    return (
        journal.setting("began"),
        last.number,
        max(last.due, journal.setting("rescheduled") or last.due),
    )


def open_rounds(context: TickContext, campaign: Campaign, is_resumed: bool) -> None:
    """Record the rounds that are due or were missed, with a part for each backend and study."""
    journal, now = context.journal, context.clock.now()
    with journal.transaction():
        began, done, latest = progress_of(journal)
        if journal.setting("cancelled"):
            return
        schedule = campaign.schedule
        if is_resumed and schedule.missed == "all":
            schedule = schedule.model_copy(update={"missed": "latest"})
        for due in schedule.due(now, began, done, latest):
            journal.add(Round(due.number, due.time, now if due.run else None))
            if not due.run:
                when = campaign.schedule.shown(due.time)
                text = f"{due.number - done} round(s) were missed, the last due at {when}"
                context.record(None, text, is_problem=False)
                continue
            for study in campaign.studies:
                for backend in campaign.backends:
                    journal.add(
                        StudyRun(due.number, backend, study_data(study) | {"seed": campaign.seed})
                    )


def drop_stale_work(context: TickContext, campaign: Campaign) -> None:
    """Give up what is still unsent after a day or the next round, or has left the file."""
    journal, now = context.journal, context.clock.now()
    rounds = {each.number: each for each in journal.all(Round) if each.opened is not None}
    newest = max((each.due for each in rounds.values()), default=0)
    studies = [study.model_dump() for study in campaign.studies]

    def staleness(part: StudyRun) -> str:
        opened = rounds[part.round].opened or 0
        keys = benchmark_from(part.study["keys"]).model_dump()
        if part.backend not in campaign.backends or keys not in studies:
            return "it has changed in the file"
        if newest > opened:
            return "a later round has begun"
        return "a day has passed" if now > opened + _LIFE_SECONDS else ""

    def why(verb: str, reason: str, obstacle: str) -> str:
        waited = f". It had waited on this: {obstacle}" if obstacle else ""
        return f"{verb}, as {reason}{waited}"

    for part in journal.all(StudyRun, state=records.WAITING):
        if reason := staleness(part):
            _drop(context, part, why("not sent", reason, part.reason))
    for request in journal.all(Request, state=records.OPEN):
        if not is_busy(context, request) and (
            reason := staleness(journal.one(StudyRun, request.part))
        ):
            verb = "not sent again" if journal.all(Job, request=request.id) else "not sent"
            expiry = records.EXPIRED, why(verb, reason, request.reason)
            close(context, request, *(ending_of(context, request, campaign.retries) or expiry))


def _drop(context: TickContext, part: StudyRun, reason: str) -> None:
    with context.journal.transaction():
        context.journal.change(part, state=records.DROPPED, reason=reason)
        context.record(part, reason)


def prepare_parts(context: TickContext, campaign: Campaign) -> None:
    """Compile and pack each part that waits. One that the device cannot run today is dropped."""
    journal, calibrations = context.journal, dict[str, str]()
    for part in journal.all(StudyRun, state=records.WAITING):
        with context.trying(part):
            if part.backend not in calibrations:
                calibrations[part.backend] = context.service(part.backend).calibration(part.backend)
            try:
                _prepare(context, campaign, part, calibrations[part.backend])
            except InputError as error:
                _drop(context, part, str(error))


def _prepare(context: TickContext, campaign: Campaign, part: StudyRun, calibration: str) -> None:
    journal, study = context.journal, benchmark_from(part.study["keys"])
    snapshot, before = snapshot_from(calibration), _earlier_part(journal, part, study)
    earlier = before.qubits if before else []
    device = device_for(study, snapshot, part.backend, earlier if study.patch == "kept" else ())
    circuits = (
        _same_circuits(journal, before, device) if before and before.study == part.study else []
    )
    circuits = circuits or circuits_for(study, device, part.backend, campaign.seed)
    requests = requests_for(campaign, study, circuits, device, snapshot)
    with journal.transaction():
        # `cancel` does not wait for a tick to end.
        if journal.one(StudyRun, part.id).state == records.WAITING:
            record_part(journal, part, calibration, device, circuits, requests)
            if earlier and earlier != (now := [*device.physical_qubits]):
                context.record(part, f"its qubits change from {earlier} to {now}", is_problem=False)


def _earlier_part(journal: Journal, part: StudyRun, study: Benchmark) -> StudyRun | None:
    scores = set(study.scores())
    parts = reversed(journal.all(StudyRun, backend=part.backend, state=records.PREPARED))
    return next((each for each in parts if scores & {score for score, _ in each.circuits}), None)


def _same_circuits(journal: Journal, earlier: StudyRun, device: Device) -> list[tuple[str, Any]]:
    """Return an earlier round's, if they still run. Compiled anew, they would follow the errors."""
    if earlier.qubits != [*device.physical_qubits]:
        return []
    scored = [
        (score, unplaced(blobs.circuit_from(journal.blob(digest)), earlier.qubits))
        for score, digest in earlier.circuits
    ]
    return [] if any(device.first_non_native_gate(circuit) for _, circuit in scored) else scored


def device_for(study: Benchmark, snapshot: Snapshot, backend: str, kept: Sequence[int]) -> Device:
    """Return the qubits that the file names, or those `kept` while they work, or the best."""
    if named := study.qubits_on(backend):
        return device_on(snapshot, named)
    if kept:
        with suppress(InputError):
            return device_on(snapshot, kept)
    return device_on(snapshot, best_qubits(snapshot, study.width))


def circuits_for(
    study: Benchmark, device: Device, backend: str, seed: int
) -> list[tuple[str, Any]]:
    """Return the circuits that a backend runs, each after its score's name."""
    return [*(study.rehearsal() if records.is_simulated(backend) else study).circuits(device, seed)]


def requests_for(
    campaign: Campaign,
    study: Benchmark,
    scored: Sequence[tuple[str, Any]],
    device: Device,
    snapshot: Snapshot,
) -> list[Request]:
    """Return the requests for one round of a study's circuits. Those of a job have equal shots."""
    places_by_shots: dict[int, list[int]] = {}
    for place, (score, _) in enumerate(scored):
        places_by_shots.setdefault(study.shots_for(score), []).append(place)
    return [
        replace(request, circuits=[places[own] for own in request.circuits])
        for shots, places in places_by_shots.items()
        for request in packed(
            [scored[place][1] for place in places],
            device,
            snapshot.repetition_seconds,
            shots,
            study.suppression,
            campaign.limits,
        )
    ]
