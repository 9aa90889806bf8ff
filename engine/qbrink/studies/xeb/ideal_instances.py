"""The base of the studies that need only state vectors of circuits of one depth."""

from abc import ABC
from collections.abc import Iterator
from pathlib import Path
from typing import Any, ClassVar

from pydantic import Field

from qbrink.averages.cost import MOST_DEPTH
from qbrink.circuits.circuit import two_qubit_gates
from qbrink.simulate.options import options_of, require_memory
from qbrink.simulate.state import state_bytes
from qbrink.studies.shared import instances
from qbrink.support.errors import located
from qbrink.support.json_data import Data
from qbrink.support.parameters import OneOrMore
from qbrink.sweep.unit import Method, Unit
from qbrink.workflow.limits import ANY_MACHINE, WORKING_BYTES, require_few_units
from qbrink.workflow.study import Study
from qbrink.workflow.task_spec import TaskSpec


class _Family(instances.EnsembleSpec):
    depth: int = Field(ge=1, le=MOST_DEPTH)


class _Spec(instances.InstancesSpec):
    processor: OneOrMore[_Family]


class IdealStudy(Study, ABC):
    """Some instances of each layout.

    Attributes:
        states: The memory of a unit, in state vectors.
    """

    spec: ClassVar[type[TaskSpec]] = _Spec
    states: ClassVar[int]

    def __init__(self, task: Data) -> None:
        self.task, self.cases = task, task["cases"]

    @classmethod
    def resolve(cls, spec: Any, folder: Path, memory: int | None) -> Data:
        """Check the families, and that their state vectors fit."""
        task, cases = {"seed": spec.seed, "precision": spec.precision}, []
        for family, table in enumerate(spec.processor):
            with located(f"processor {family + 1}"):
                for case, _ in instances.ensembles_of(table, family, folder):
                    qubits = case["qubits"]
                    size = state_bytes(qubits, options_of(spec.precision, 1, qubits))
                    needed = WORKING_BYTES + cls.states * size
                    require_memory(
                        needed, case["layout"], "Use fewer qubits.", memory or ANY_MACHINE
                    )
                    drawn = instances.instance_parameters(case, task, table.depth, 0)
                    gates = two_qubit_gates(instances.circuit_of(drawn))
                    seconds, threads = instances.sweep_cost(size, gates)
                    cost = {"memory_bytes": needed, "threads": threads, "seconds": seconds}
                    cases.append(case | {"depth": table.depth, "cost": cost})
        require_few_units(sum(case["instances"] * case["depth"] for case in cases))
        return task | {"cases": cases}

    def units_of(self, case: Data, method: Method, runs: float, **more: Any) -> Iterator[Unit]:
        """Yield a unit for each instance, which costs as much as so many `runs` of its circuit."""
        cost, detail = case["cost"], "".join(f", {key} {value}" for key, value in more.items())
        for number in range(case["instances"]):
            yield Unit(
                method,
                instances.instance_parameters(case, self.task, case["depth"], number) | more,
                label=f"{case['layout']}, instance {number + 1}{detail}",
                task_seed=None,
                memory_bytes=cost["memory_bytes"],
                threads=cost["threads"],
                seconds=0.02 + runs * cost["seconds"],
            )
