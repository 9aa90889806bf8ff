"""The base of the studies whose [[device]] tables sweep backends, sizes and noise."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import Any, ClassVar

from qbrink.benchmarks.on_devices import device_for
from qbrink.devices.names import IMAGINED, resolve_name
from qbrink.devices.simulated.simulators import SimulatedDevice
from qbrink.devices.simulated.targets import COUPLINGS, couplers_of
from qbrink.simulate.options import require_memory
from qbrink.studies.shared.entries import device_warnings
from qbrink.studies.shared.points import PointsStudy
from qbrink.studies.shared.stored_devices import device_to_data
from qbrink.support.errors import InputError, located
from qbrink.support.json_data import Data
from qbrink.support.parameters import Numbers, OneOrMore, Spec, Word
from qbrink.support.wording import counted
from qbrink.workflow.limits import ANY_MACHINE, WORKING_BYTES, require_few_units
from qbrink.workflow.study import Results
from qbrink.workflow.task_spec import sweep_size

HEADING = ("name", "backend", "qubits", "knob", "level")


class DeviceSpec(Spec):
    """The arguments of `load_device`, with several backends and levels of noise."""

    backend: OneOrMore[Word]
    name: str = ""
    two_qubit_error: Numbers | None = None
    noise_scale: Numbers | None = None
    coupling: Any = None
    gates: list[str] | None = None
    simulator: Word = "aer"


def device_cases(
    table: DeviceSpec, sizes: Sequence[int], ancillas: int, folder: Path, memory: int | None
) -> Iterator[tuple[Data, SimulatedDevice]]:
    """Yield the task data of each backend, number of system qubits and noise, and its device."""
    if table.two_qubit_error and table.noise_scale:
        raise InputError("give two_qubit_error or noise_scale, not both")
    knob = "two_qubit_error" if table.two_qubit_error else "noise_scale"
    levels = sorted(set(table.two_qubit_error or table.noise_scale or [1.0]))
    for backend, qubits, level in product(dict.fromkeys(table.backend), sizes, levels):
        options: Data = {knob: level, "gates": table.gates, "simulator": table.simulator}
        options["coupling"] = _coupling(table.coupling, qubits + ancillas, folder)
        device = device_for(backend, qubits, ancillas, **options)
        assert isinstance(device, SimulatedDevice)
        # Aer holds a density matrix where that is faster than a state vector for each shot.
        needed = 2 * WORKING_BYTES + max(
            device.needed_bytes(), min(16 << 2 * device.qubits, 1 << 30)
        )
        require_memory(needed, f"{qubits} qubits", "Use fewer.", memory or ANY_MACHINE)
        case: Data = dict(zip(HEADING, (table.name, backend, qubits, knob, level), strict=True))
        case["device"] = device_to_data(
            device, options | {"backend": backend, "qubits": device.qubits}
        )
        case["physical_qubits"] = None if backend in IMAGINED else [*device.physical_qubits]
        yield case | {"memory_bytes": needed, "warnings": [*device.warnings]}, device


def _coupling(coupling: Any, qubits: int, folder: Path) -> Any:
    """Return a coupling map that refers to no file."""
    if coupling is None or str(coupling).strip().lower() in COUPLINGS:
        return coupling and coupling.strip().lower()
    if isinstance(coupling, str):
        coupling = resolve_name(coupling, folder).layout
    return couplers_of(coupling, qubits)


def circuit_seconds(case: Data, gates: float) -> float:
    """Return a rough time to compile and simulate so many gates."""
    arguments = case["device"]["arguments"]
    rate = 1e-10 if arguments["simulator"] == "exact" else 4e-9
    base = 2.0 if case["backend"] == "ideal" or not case["level"] else 4.0
    return float(0.03 + gates * (3e-5 + rate * base ** min(15, arguments["qubits"])))


def backend_label(entry: Data) -> str:
    """Return an entry's backend, with the user's name for it."""
    return f"{entry['backend']} ({entry['name']})" if entry["name"] else str(entry["backend"])


def knob_label(entry: Data) -> str:
    """Return the noise that an entry varies, in words."""
    return "two-qubit error" if entry["knob"] == "two_qubit_error" else "noise scale"


def case_label(entry: Data) -> str:
    """Return an entry's backend, size and noise."""
    is_plain = (entry["knob"], entry["level"]) == ("noise_scale", 1)
    level = f", {knob_label(entry)} {entry['level']:g}" if not is_plain else ""
    return f"{backend_label(entry)}, {counted(entry['qubits'], 'qubit')}{level}"


def rows_of(entries: Iterable[Data]) -> list[Data]:
    """Return every point, together with its entry's keys."""
    return [e | {"backend": backend_label(e)} | point for e in entries for point in e["points"]]


class DevicesStudy(PointsStudy, ABC):
    """A family is one [[device]] table.

    Attributes:
        swept: The table's other keys that multiply the units.
        along: The task's key that does, if it has that.
    """

    shared: ClassVar[Sequence[str]] = HEADING
    swept: ClassVar[Sequence[str]]
    along: ClassVar[str] = "instances"

    @classmethod
    @abstractmethod
    def cases_of(cls, spec: Any, table: Any, folder: Path, memory: int | None) -> Iterator[Data]:
        """Check a table, and yield its cases."""

    @classmethod
    def resolve(cls, spec: Any, folder: Path, memory: int | None) -> Data:
        """Choose each case's qubits, and keep the task's own keys."""
        repeats = sweep_size([spec], cls.along)
        require_few_units(
            repeats
            * sweep_size(
                spec.device, "backend", "qubits", "two_qubit_error", "noise_scale", *cls.swept
            )
        )
        cases: list[Data] = []
        for family, table in enumerate(spec.device):
            with located(f"device {family + 1}"):
                own = cls.cases_of(spec, table, folder, memory)
                cases += (case | {"family": family} for case in own)
        kept = {"instances", "trials", "shots"}
        return {**spec.model_dump(include=kept), "cases": cases}

    def reduce(self, results: Results) -> Data:
        """Add the devices' warnings, once each."""
        return super().reduce(results) | {"warnings": device_warnings(self.cases)}
