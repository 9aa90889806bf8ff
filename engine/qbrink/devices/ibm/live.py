"""Qubits of a real IBM backend, behind the same interface as a simulated device."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from qbrink.circuits.layout import MOST_QUBITS
from qbrink.circuits.samples import Samples
from qbrink.devices.calibration.snapshots import snapshot_from
from qbrink.devices.device import Device
from qbrink.devices.ibm.client_process import leaving_no_client
from qbrink.devices.ibm.service import MODES, Connection, IbmService
from qbrink.devices.jobs import blobs, records
from qbrink.devices.jobs.budget import Budget, Charge, charges_in
from qbrink.devices.jobs.clock import Clock
from qbrink.devices.jobs.following import is_busy
from qbrink.devices.jobs.journal import digest_of, open_journal
from qbrink.devices.jobs.packing import Limits, Suppression, packed, record_part
from qbrink.devices.jobs.records import Request, StudyRun
from qbrink.devices.jobs.results import shots_of
from qbrink.devices.jobs.sending import RETRIES, follow_all, send_all
from qbrink.devices.jobs.simulated_service import SimulatedService, run_on_device
from qbrink.devices.jobs.tick_context import TickContext
from qbrink.devices.loading import best_qubits, device_on
from qbrink.devices.names import resolve_name
from qbrink.support.checks import checked_seed, items_of, number_between, whole_number
from qbrink.support.errors import InputError, RunError, unknown
from qbrink.support.files import locked
from qbrink.support.limits import MOST_SHOTS

_FIRST_POLL_SECONDS, _LONGEST_POLL_SECONDS = 0.5, 60
_MOST_BAD_TICKS = 12


@contextmanager
def _context(folder: Path, connection: Connection) -> Iterator[TickContext]:
    with locked(folder) as is_ours:
        if not is_ours:
            raise InputError(f"another program is using {folder}. Wait for it to end.")
        with open_journal(folder, "device", create=True) as journal:
            yield TickContext(
                journal,
                Clock(),
                hardware=IbmService(journal, connection),
                simulator=SimulatedService(journal, 0, lambda _: run_on_device),
            )


@dataclass(frozen=True, eq=False, repr=False)
class IbmDevice(Device):
    """Its jobs go through a journal, as a campaign's do. `ibm_device` makes one."""

    calibration: str
    folder: Path
    budget: Budget
    connection: Connection
    suppression: Suppression
    announce: Callable[[str], object]

    @leaving_no_client()
    def run(self, circuits: Sequence[Any], shots: int, seed: int = 0) -> list[Samples]:
        """Send native circuits to IBM, wait for the jobs, and return each circuit's counts.

        Circuits that the folder has already run with these shots and this seed are not run again.
        """
        shots, seed = whole_number(shots, "shots", 1, MOST_SHOTS), checked_seed(seed)
        if not circuits:
            return []
        with _context(self.folder, self.connection) as context:
            part = self._part(context, circuits, shots, seed)
            self._wait_for(context, part)
            contents = shots_of(context.journal, part)
            return [
                blobs.samples_from(
                    [context.journal.blob(x) for _, x in contents[place]], circuit.num_clbits
                )
                for place, circuit in enumerate(circuits)
            ]

    def run_each(
        self, seeded: Iterable[tuple[Any, int]], shots: int
    ) -> Iterator[tuple[Any, Samples]]:
        """Queue all the circuits at once, and then give each one with its samples."""
        pairs = [*seeded]
        circuits, seed = [circuit for circuit, _ in pairs], sum(s for _, s in pairs) % (1 << 63)
        return zip(circuits, self.run(circuits, shots, seed), strict=True)

    def _part(
        self, context: TickContext, circuits: Sequence[Any], shots: int, seed: int
    ) -> StudyRun:
        repetition, journal = snapshot_from(self.calibration).repetition_seconds, context.journal
        requests = packed(circuits, self, repetition, shots, self.suppression, Limits())
        placed = [digest_of(blobs.circuit_bytes(self.placed(circuit))) for circuit in circuits]
        study = vars(self.suppression) | {"shots": shots, "seed": seed}
        study["circuits"] = digest_of(json.dumps(placed).encode())
        for part in journal.all(StudyRun, backend=self.name):
            if part.study == study:
                return part
        if any(charge.reserved for charge in charges_in(journal)):
            self._tick(context, set())
        caps = Charge(0, False, 0, sum(request.cap for request in requests), 0, True)
        if obstacle := self.budget.obstacle(caps, charges_in(journal)):
            raise InputError(f"nothing is sent, as {obstacle}. Raise it, or run less.")
        with journal.transaction():
            part = journal.add(StudyRun(0, self.name, study))
            unscored = [("", circuit) for circuit in circuits]
            return record_part(journal, part, self.calibration, self, unscored, requests)

    def _wait_for(self, context: TickContext, part: StudyRun) -> None:
        pause, bad_ticks = _FIRST_POLL_SECONDS, 0
        while waiting := _unfinished(context, part):
            problems = self._tick(context, waiting)
            if (bad_ticks := bad_ticks + 1 if problems else 0) == _MOST_BAD_TICKS:
                raise RunError(
                    f"{problems[-1]}\nNo job is lost. Run the same program again to go on."
                )
            if _unfinished(context, part):
                context.clock.sleep(pause := min(_LONGEST_POLL_SECONDS, 1.5 * pause))
        for request in context.journal.all(Request, part=part.id):
            if request.state != records.DONE:
                raise RunError(f"{request.reason}. To try again, use another seed or folder.")

    def _tick(self, context: TickContext, wanted: set[int]) -> list[str]:
        """Follow every job, but send no request that an earlier program left behind."""
        service = IbmService(context.journal, self.connection)
        tick = replace(context, hardware=service, news=[], problems=[])
        send_all(tick, follow_all(tick) & wanted, self.budget, RETRIES)
        for line in (*tick.news, *tick.problems):
            self.announce(line)
        return tick.problems


def _unfinished(context: TickContext, part: StudyRun) -> set[int]:
    requests = context.journal.all(Request, part=part.id)
    return {each.id for each in requests if each.state == records.OPEN or is_busy(context, each)}


@leaving_no_client()
def ibm_device(
    backend: str,
    qubits: int | Sequence[int],
    *,
    qpu_seconds: float,
    folder: str | PathLike[str],
    account: str = "",
    instance: str = "",
    mode: str = "job",
    twirling: str = "none",
    dynamical_decoupling: str = "none",
    announce: Callable[[str], object] | None = None,
) -> Device:
    """Return qubits of a real IBM backend, whose `run` spends device time and waits for the queue.

    A folder is one experiment. It keeps the calibration of its first use, and every job. A program
    that is run again, after an interruption or not, gets those jobs' shots and pays nothing.

    Args:
        backend: The name of the backend, such as "ibm_fez".
        qubits: How many of the backend's best connected qubits to use, or a list of qubits by the
            backend's own numbers.
        qpu_seconds: The budget for all the jobs in the folder, in seconds of time on the quantum
            processing unit (QPU).
        folder: Where to keep the journal, which records each job with its circuits and shots.
        account: The name of a saved IBM Quantum account. By default it is the account in the
            environment variables, or else the default saved one.
        instance: The name or Cloud Resource Name (CRN) of an instance to use in place of the
            account's.
        mode: IBM's execution mode, "job" or "batch".
        twirling: What to apply Pauli twirling to: "none", "gates", "measure" or "both".
        dynamical_decoupling: The pulse sequence for idle qubits: "none", "XX", "XpXm" or "XY4".
        announce: A function, such as `print`, that is called with a line of text on each job that
            is sent, collected or in trouble.

    Returns:
        A `Device`, which the benchmarks take in place of a simulated one. No job is sent until it
        runs circuits.

    This example needs an IBM account, and spends up to a minute of its device time.

    >>> from qbrink import measure_ques
    >>> device = ibm_device("ibm_fez", 3, qpu_seconds=60, folder="fez")  # doctest: +SKIP
    >>> score = measure_ques(device, qubits=2, degree=6, instances=5)  # doctest: +SKIP
    """
    resolved = resolve_name(str(backend))
    name = resolved.backend
    resolved.require_size(len(qubits) if isinstance(qubits, Sequence) else qubits)
    if not resolved.is_hardware:
        raise InputError(f"{backend!r} is no IBM backend. Use `load_device` for a simulated one.")
    if mode not in MODES:
        raise unknown("mode", str(mode), MODES)
    budget = Budget(number_between(qpu_seconds, "qpu_seconds", 0, 1e9))
    suppression = Suppression(str(twirling).lower(), str(dynamical_decoupling).lower())
    connection = Connection(account, instance, mode)
    connection.check_account()
    with _context(Path(folder), connection) as context:
        if not (digest := context.journal.setting(f"calibration of {name}")):
            digest = context.journal.keep(context.hardware.calibration(name).encode())
            context.journal.set(**{f"calibration of {name}": digest})
        calibration = context.journal.blob(digest).decode()
    snapshot = snapshot_from(calibration)
    if isinstance(qubits, Iterable):
        physical = [whole_number(q, "a qubit", 0, MOST_QUBITS) for q in items_of(qubits, "qubits")]
    else:
        physical = [*best_qubits(snapshot, qubits)]
    own = device_on(snapshot, physical)
    return IbmDevice(
        name=name,
        physical_qubits=own.physical_qubits,
        backend_qubits=own.backend_qubits,
        target=own.target,
        calibration=calibration,
        folder=Path(folder),
        budget=budget,
        connection=connection,
        suppression=suppression,
        announce=announce or (lambda _: None),
    )
