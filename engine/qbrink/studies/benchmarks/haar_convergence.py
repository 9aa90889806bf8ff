"""How many layers the QUES paper's random circuit needs to look uniformly random."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from qbrink.benchmarks.ques.theory import against_random_states
from qbrink.benchmarks.unitaries import MOST_LAYERS, random_unitary
from qbrink.devices.simulated.simulators import ideal_probabilities, plain_circuit
from qbrink.devices.simulated.targets import COUPLINGS, couplers_of
from qbrink.report.content import Figure, Panel
from qbrink.studies.shared import points
from qbrink.studies.shared.points import PointsStudy
from qbrink.support.checks import whole_numbers
from qbrink.support.errors import unknown
from qbrink.support.estimate import cells_with_error, keys_with_error, mean_over
from qbrink.support.json_data import Data
from qbrink.support.parameters import Numbers, OneOrMore, Word
from qbrink.sweep.unit import Method, Unit
from qbrink.workflow.limits import MOST_UNITS, WORKING_BYTES, require_few_units
from qbrink.workflow.study import Results
from qbrink.workflow.task_spec import TaskSpec

_KEYS = ("entropy", "moment_2", "moment_3", "moment_4", "moment_5")
_NEAR = 0.01


class _Spec(TaskSpec):
    coupling: OneOrMore[Word]
    qubits: Numbers
    layers: Numbers
    instances: int = Field(50, ge=2, le=MOST_UNITS)


def _compute(parameters: Mapping[str, Any], seed: int) -> Data:
    size, rng = parameters["qubits"] + 1, np.random.default_rng(seed)
    couplers = couplers_of(parameters["coupling"], size)
    circuit = random_unitary("layers", size, couplers, parameters["layers"], rng)
    circuit.measure_all()
    return {"ratios": against_random_states(ideal_probabilities(plain_circuit(circuit)))}


_INSTANCE = Method("haar-convergence", 1, _compute)


def _name(entry: Data) -> str:
    return f"{entry['coupling']}, {entry['qubits']} system qubits"


class HaarConvergenceStudy(PointsStudy):
    """Each circuit is one unit."""

    spec = _Spec
    shared = ("coupling", "qubits")
    columns = ("layers", "instances", *keys_with_error(*_KEYS))
    method = (
        "U is Algorithm 1 of Dong, Whaley and Lin, “A quantum Hamiltonian simulation benchmark”, "
        "on the system qubits and an ancilla. The entropy and the moments of its output are "
        "divided by their means for uniformly random states. Error bars are one standard error.",
    )

    @classmethod
    def resolve(cls, spec: Any, folder: Path, memory: int | None) -> Data:
        """Check the coupling maps and the sizes."""
        for name in set(spec.coupling) - set(COUPLINGS):
            raise unknown("coupling", name, COUPLINGS)
        sizes = whole_numbers(spec.qubits, "each number of qubits", 1, 23)
        layers = whole_numbers(spec.layers, "each number of layers", 1, MOST_LAYERS)
        pairs = product(dict.fromkeys(spec.coupling), sizes)
        cases = [{"family": 0, "coupling": coupling, "qubits": n} for coupling, n in pairs]
        require_few_units(len(cases) * len(layers) * spec.instances)
        return {"layers": layers, "instances": spec.instances, "cases": cases}

    def _at(self, case: Data, layers: int) -> Iterator[Unit]:
        own = {key: case[key] for key in self.shared} | {"layers": layers}
        seconds = layers * case["qubits"] * (4e-5 + 1e-9 * 2 ** case["qubits"])
        for number in range(self.task["instances"]):
            yield Unit(
                _INSTANCE,
                own | {"instance": number},
                label=f"{_name(case)}, {layers} layers",
                task_seed=self.task["seed"],
                memory_bytes=WORKING_BYTES + (100 << case["qubits"]),
                threads=1,
                seconds=seconds,
            )

    def units_of(self, case: Data) -> Iterator[Unit]:
        """Yield a unit for each number of layers and instance."""
        return (unit for layers in self.task["layers"] for unit in self._at(case, layers))

    def results_of(self, case: Data, results: Results) -> Data:
        """Return the mean ratios."""
        rows = []
        for layers in self.task["layers"]:
            if found := [each["ratios"] for each in map(results, self._at(case, layers)) if each]:
                rows.append({"layers": layers, "instances": len(found)})
                for key, values in zip(_KEYS, np.transpose(found), strict=True):
                    rows[-1] |= cells_with_error(key, mean_over(values))
        return {"points": rows}

    @staticmethod
    def finding(entry: Data) -> str:
        """Return when the entropy comes near that of random states."""
        near = [point["layers"] for point in entry["points"] if point["entropy"] > 1 - _NEAR]
        outcome = f"is within {_NEAR:.0%} of" if near else f"is not yet within {_NEAR:.0%} of"
        layers = near[0] if near else entry["points"][-1]["layers"]
        return f"{_name(entry)}: the entropy {outcome} that of random states after {layers} layers."

    @staticmethod
    def figures(families: Sequence[Sequence[Data]]) -> Iterator[Figure]:
        """Yield the entropy and the second moment."""
        for key, label in (("entropy", "Entropy"), ("moment_2", "Second moment")):
            lines = [
                points.curve(_name(e), e["points"], "layers", key, i)
                for i, e in enumerate(families[0])
            ]
            panel = Panel("Layers", label, lines, log_y=key != "entropy")
            yield Figure(key.replace("_", "-"), f"{label}, over that of random states.", [panel])
