"""The keys that tasks and campaigns share for random block-encoded matrices."""

from collections.abc import Iterator
from pathlib import Path

from qbrink.benchmarks.racbem import CX_PROBABILITY, MOST_DENSE_QUBITS, Ensemble
from qbrink.benchmarks.targets import Inverse
from qbrink.circuits.building import require_few_gates
from qbrink.errors import InputError, unknown
from qbrink.studies import device_cases
from qbrink.studies.device_cases import DeviceSpec
from qbrink.studies.linear_algebra import ANCILLAS
from qbrink.studies.points import whole_numbers
from qbrink.studies.schema import Numbers, Spec, Word
from qbrink.sweep.unit import Data

PAPER = (
    "Dong and Lin, “Random circuit block-encoded matrix and a proposal of quantum LINPACK "
    "benchmark”"
)

_CIRCUITS = ("solver", "racbem")
_MATRIX_BYTES = 160


class RacbemKeys(Spec):
    """The arguments of `random_racbem`, and a polynomial's accuracy."""

    layers: int | None = None
    cx_probability: float = CX_PROBABILITY
    u3: bool = False
    accuracy: float | None = None

    @property
    def ensemble(self) -> Ensemble:
        """The checked arguments."""
        return Ensemble(self.layers, self.cx_probability, self.u3)


class LinpackKeys(RacbemKeys):
    """Those of `measure_linpack`, with several values. The circuit "racbem" is U alone."""

    circuit: Word = _CIRCUITS[0]
    condition_numbers: Numbers | None = None
    degrees: Numbers | None = None
    scale: float | None = None

    def solvers(self) -> list[tuple[Inverse | None, list[int]]]:
        """Return each target, with its degrees."""
        if self.circuit not in _CIRCUITS:
            raise unknown("circuit", self.circuit, _CIRCUITS)
        if self.circuit == "racbem":
            keys = ("condition_numbers", "degrees", "scale", "accuracy")
            if given := [key for key in keys if getattr(self, key) is not None]:
                raise InputError(f"the circuit racbem is U alone. Remove {given[0]}.")
            return [(None, [1])]
        if not self.condition_numbers:
            raise InputError("give condition_numbers, such as [2, 5]")
        degrees = whole_numbers(self.degrees, "each degree", 2, 10**9) if self.degrees else [None]
        inverses = [Inverse(each, self.scale) for each in sorted(set(self.condition_numbers))]
        return [(each, [each.degree_for(d, self.accuracy) for d in degrees]) for each in inverses]


class RacbemDevice(DeviceSpec, RacbemKeys):
    """A [[device]] table."""

    qubits: Numbers

    def cases(self, degree: int, folder: Path, memory: int | None) -> Iterator[Data]:
        """Yield the task data of each device, whose circuits have up to this degree."""
        sizes = whole_numbers(self.qubits, "each number of qubits", 1, MOST_DENSE_QUBITS)
        for case, _ in device_cases.device_cases(self, sizes, ANCILLAS, folder, memory):
            layers = self.ensemble.layers_for(case["qubits"])
            require_few_gates(degree * layers * (case["qubits"] + 1))
            case["memory_bytes"] += _MATRIX_BYTES << 2 * case["qubits"]
            yield case | {"ensemble": vars(self.ensemble) | {"layers": layers}}


def unit_seconds(case: Data, degree: int, circuits: float = 1) -> float:
    """Return a rough time for a matrix's exact values, and for some of its circuits."""
    gates = degree * case["ensemble"]["layers"] * (case["qubits"] + 1)
    return float(circuits * device_cases.circuit_seconds(case, gates) + 2e-9 * 8 ** case["qubits"])
