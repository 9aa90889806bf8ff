"""Reading back what was run and measured."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from os import PathLike
from pathlib import Path
from typing import Any

from qbrink.circuits.samples import Samples
from qbrink.devices.calibration.snapshots import snapshot_from
from qbrink.devices.jobs import blobs
from qbrink.devices.jobs.journal import Journal, open_journal
from qbrink.devices.jobs.records import Job, Request, StudyRun, is_simulated


def shots_of(journal: Journal, part: StudyRun) -> dict[int, list[tuple[Job, str]]]:
    """Return for the place of each circuit that has shots their jobs and blobs, less duplicates."""
    found: dict[int, list[tuple[Job, str]]] = {}
    for request in journal.all(Request, part=part.id):
        if jobs := [job for job in journal.all(Job, request=request.id) if job.shots]:
            job = min(jobs, key=lambda job: job.duplicate)
            for place, digest in zip(request.circuits, job.shots, strict=True):
                found.setdefault(place, []).append((job, digest))
    return found


@dataclass(frozen=True, eq=False)
class StoredJob:
    """A job's raw data.

    Attributes:
        job_id: The service's.
        backend: Its name.
        simulated: Whether Aer ran it.
        round: Of the campaign, from 1. It is 0 for a job of `ibm_device`.
        ran: When, if the service said.
        duplicate: Whether another job ran the same circuits, and counts in its place.
        physical_qubits: The backend's numbers of the qubits used.
        scores: For each circuit, the name of the campaign's score that it counts for.
        circuits: Qiskit's, on the whole backend, as they were given to the Sampler.
        options: The Sampler's, for twirling and dynamical decoupling.
        samples: For each circuit, its shots in the order measured.
        calibration: From when it ran, or else from when it was compiled. It has a backend's
            `target` and `properties()`, so `load_device` and `best_patch` take it.
    """

    job_id: str
    backend: str
    simulated: bool
    round: int
    ran: datetime | None
    duplicate: bool
    physical_qubits: tuple[int, ...]
    scores: tuple[str, ...] = field(repr=False)
    circuits: tuple[Any, ...] = field(repr=False)
    options: dict[str, Any] = field(repr=False)
    samples: tuple[Samples, ...] = field(repr=False)
    calibration: Any = field(repr=False)


def stored_jobs(folder: str | PathLike[str]) -> Iterator[StoredJob]:
    """Yield each job with shots in the folder of a campaign or of `ibm_device`. Uses no network."""
    with open_journal(Path(folder), None) as journal:
        for job in (job for job in journal.all(Job) if job.shots):
            request = journal.one(Request, job.request)
            part = journal.one(StudyRun, request.part)
            scores, digests = zip(*(part.circuits[at] for at in request.circuits), strict=True)
            circuits = [blobs.circuit_from(journal.blob(digest)) for digest in digests]
            samples = [
                blobs.samples_from([journal.blob(digest)], circuit.num_clbits)
                for digest, circuit in zip(job.shots, circuits, strict=True)
            ]
            ran = None if job.ran is None else datetime.fromtimestamp(job.ran, UTC)
            yield StoredJob(
                *(job.name, part.backend, is_simulated(part.backend), part.round, ran),
                *(bool(job.duplicate), (*part.qubits,), scores, (*circuits,), request.options),
                samples=(*samples,),
                calibration=snapshot_from(
                    journal.blob(job.calibration or part.calibration).decode()
                ),
            )
