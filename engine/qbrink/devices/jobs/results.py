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
    """The raw data of one job: its circuits, its shots and the device's calibration.

    Attributes:
        job_id: The id that IBM, or the simulated service, gave the job.
        backend: The name of the backend.
        simulated: Whether the job ran on the Qiskit Aer simulator, and not on hardware.
        round: The round of the campaign, counted from 1. It is 0 for a job of `ibm_device`.
        ran: When the job began to run, in UTC, or None if the service did not say.
        duplicate: Whether another job ran the same circuits, and counts in its place.
        physical_qubits: The backend's numbers of the qubits used.
        scores: For each circuit, the name of the campaign's score that it counts for.
        circuits: The Qiskit circuits, on the whole backend, as they were given to IBM's Sampler.
        options: The Sampler's options for twirling and dynamical decoupling.
        samples: For each circuit, its shots in the order measured.
        calibration: The backend's calibration from when the job ran, or else from when it was
            compiled. It has a backend's `target` and `properties()`, so `load_device` and
            `best_patch` take it.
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
    """Read back the raw data of every job whose shots are saved. This uses no network.

    Args:
        folder: The folder of a campaign, or one that was given to `ibm_device`.

    Returns:
        An iterator with a `StoredJob` for each such job, oldest first. Duplicates are included, and
        marked as such.

    This example needs the folder that a campaign has left.

    >>> for job in stored_jobs("results/campaign"):  # doctest: +SKIP
    ...     print(job.job_id, job.backend, sum(each.shots for each in job.samples))
    """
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
                job_id=job.name,
                backend=part.backend,
                simulated=is_simulated(part.backend),
                round=part.round,
                ran=ran,
                duplicate=bool(job.duplicate),
                physical_qubits=(*part.qubits,),
                scores=scores,
                circuits=(*circuits,),
                options=request.options,
                samples=(*samples,),
                calibration=snapshot_from(
                    journal.blob(job.calibration or part.calibration).decode()
                ),
            )
