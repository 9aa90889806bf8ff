"""The [[device]] tables of the studies of random block-encoded matrices."""

from collections.abc import Iterator
from pathlib import Path

from qbrink.benchmarks.linear_algebra.measure import ANCILLAS
from qbrink.benchmarks.linear_algebra.parameters import RacbemParameters
from qbrink.benchmarks.linear_algebra.racbem import MOST_DENSE_QUBITS
from qbrink.circuits.circuit import require_few_gates
from qbrink.studies.benchmarks import device_cases
from qbrink.studies.benchmarks.device_cases import DeviceSpec
from qbrink.support.checks import whole_numbers
from qbrink.support.json_data import Data
from qbrink.support.parameters import Numbers

_MATRIX_BYTES = 160


class RacbemDevice(DeviceSpec, RacbemParameters):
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
