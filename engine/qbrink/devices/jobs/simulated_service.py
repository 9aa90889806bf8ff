"""Snapshots of IBM's backends, simulated behind the same calls as the real ones."""

import hashlib
import json
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from qbrink.circuits.samples import Samples
from qbrink.devices.calibration.backends import fake_backend
from qbrink.devices.calibration.snapshots import Snapshot, snapshot_from, snapshot_text
from qbrink.devices.device import Device, unplaced
from qbrink.devices.jobs import blobs
from qbrink.devices.jobs.journal import Journal
from qbrink.devices.jobs.records import DONE, Job, Request, StudyRun
from qbrink.devices.jobs.service import JobState, Service
from qbrink.devices.loading import device_on

Simulate = Callable[[Any, Device, Snapshot, int, int], Samples]
"""Takes a native circuit, its device and calibration, the shots and a seed."""


def run_on_device(circuit: Any, device: Device, _: Snapshot, shots: int, seed: int) -> Samples:
    """Simulate a circuit on Aer, with the device's noise."""
    return device.run([circuit], shots, seed)[0]


@cache
def snapshot_of(name: str) -> str:
    """Return one of the snapshots that qiskit-ibm-runtime ships, as `snapshot_text`."""
    backend = fake_backend(name)
    return snapshot_text(backend, backend.properties())


class SimulatedService(Service):
    """A job is done at once, costs its estimate, and is simulated when its shots are wanted."""

    def __init__(
        self, journal: Journal, seed: int, simulator_for: Callable[[StudyRun], Simulate]
    ) -> None:
        self._journal, self._seed, self._simulator_for = journal, seed, simulator_for

    def calibration(self, backend: str) -> str:
        """Return the backend's snapshot, which never changes."""
        return snapshot_of(backend)

    def make_ready(self, request: Request) -> str:
        """There is no quota."""
        return ""

    def submit(self, request: Request, attempt_tag: str) -> str:
        """Return a name for the job. Nothing is simulated until its shots are wanted."""
        return f"simulated-{attempt_tag}"

    def find(self, request: Request) -> dict[str, list[str]]:
        """There are no jobs but those in the journal."""
        return {}

    def state(self, job: Job) -> JobState:
        """Report every job as done."""
        return JobState(DONE)

    def cancel(self, job: Job) -> None:
        """Every job has ended."""

    def shots(self, job: Job) -> list[bytes]:
        """Run the circuits. Their shots follow from the seed and the round."""
        request, part = self._origin(job)
        snapshot, simulate = snapshot_from(self.calibration_at(job)), self._simulator_for(part)
        device = device_on(snapshot, part.qubits)
        siblings = [each.id for each in self._journal.all(Request, part=part.id)]
        where = [self._seed, part.round, part.backend, part.study, siblings.index(request.id)]
        digest = hashlib.sha256(json.dumps(where, sort_keys=True).encode()).digest()
        rng, found = np.random.default_rng(int.from_bytes(digest)), []
        for place in request.circuits:
            circuit = blobs.circuit_from(self._journal.blob(part.circuits[place][1]))
            own, seed = unplaced(circuit, part.qubits), int(rng.integers(1 << 62))
            samples = simulate(own, device, snapshot, request.shots, seed)
            rows = rng.permutation(np.repeat(samples.packed, samples.counts, axis=0))
            found.append(blobs.shots_bytes(rows))
        return found

    def accounts(self, job: Job) -> tuple[float | None, float | None]:
        """Return when the job was recorded as done, and its estimate as its cost."""
        return job.changed, self._origin(job)[0].estimate

    def calibration_at(self, job: Job) -> str:
        """Return the calibration that the job's circuits were compiled for."""
        return self._journal.blob(self._origin(job)[1].calibration).decode()

    def end_submits(self) -> None:
        """There are no batches."""

    def _origin(self, job: Job) -> tuple[Request, StudyRun]:
        request = self._journal.one(Request, job.request)
        return request, self._journal.one(StudyRun, request.part)
