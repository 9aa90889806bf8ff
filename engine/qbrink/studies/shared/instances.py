"""What the studies of particular circuits share: ensembles in task files, and their instances."""

import hashlib
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import Field, model_validator

from qbrink.circuits.circuit import Circuit
from qbrink.circuits.circuit_data import circuit_from_data
from qbrink.circuits.ensembles import boixo_circuit, random_circuit
from qbrink.circuits.processor import processor_from_data, processor_to_data
from qbrink.devices.names import ResolvedName, resolve_name
from qbrink.simulate.options import Options, options_of
from qbrink.studies.shared.processors import FamilySpec, processor_in
from qbrink.support.errors import InputError, located, unknown
from qbrink.support.json_data import Data, canonical_json
from qbrink.support.parameters import Word
from qbrink.workflow.limits import MOST_UNITS, require_few_units
from qbrink.workflow.task_spec import TaskSpec, sweep_size

ENSEMBLES = ("layers", "boixo", "boixo-dense")

_GRID = re.compile(r"grid-(\d{1,4})x(\d{1,4})", re.IGNORECASE)
# Rough one-thread costs of a two-qubit gate, for plans and progress bars only.
_SECONDS_PER_GATE, _SECONDS_PER_GATE_AND_BYTE = 1e-5, 6e-11
_BYTES_PER_THREAD = 4 << 20


class DrawnSpec(FamilySpec):
    """A family of processors, and the kind of random circuit to draw for each."""

    ensemble: Word = "layers"


class EnsembleSpec(DrawnSpec):
    """The same, and how many to draw."""

    instances: int = Field(10, ge=1, le=MOST_UNITS)


class InstancesSpec(TaskSpec):
    """A task that simulates particular circuits."""

    precision: Word = "complex64"

    @model_validator(mode="after")
    def _refuse_large_sweep(self) -> Self:
        tables = getattr(self, "processor", ())
        require_few_units(sweep_size(tables, "layout", "instances", "depth"))
        return self


def ensembles_of(
    table: FamilySpec, family: int, folder: Path
) -> Iterator[tuple[Data, ResolvedName]]:
    """Yield the task data of each of a table's layouts, and what its name stands for."""
    if (kind := getattr(table, "ensemble", "layers")) not in ENSEMBLES:
        raise unknown("ensemble", kind, ENSEMBLES)
    for name in dict.fromkeys(name.strip() for name in table.layout):
        found = resolve_name(name, folder)
        qubits = found.layout.qubits
        with located(f"layout {name!r}"):
            processor = processor_in(table, found)
            ensemble = {"processor": processor_to_data(processor)}
            if kind != "layers":
                ensemble = _boixo(table, kind, name)
        heading = {"family": family, "name": table.name, "layout": name}
        sizes = {"qubits": qubits, "instances": getattr(table, "instances", 1)}
        yield heading | sizes | {"ensemble": ensemble}, found


def _boixo(table: FamilySpec, kind: str, name: str) -> Data:
    if not (grid := _GRID.fullmatch(name)):
        raise InputError(f"the ensemble {kind} needs a plain grid, such as grid-5x4")
    if own := {"gate", "coupler_gates", "one_qubit_gates"} & table.model_fields_set:
        raise InputError(f"the ensemble {kind} has its own gates. Remove {min(own)}.")
    return {"grid": [int(grid[1]), int(grid[2])], "dense": kind == "boixo-dense"}


def instance_parameters(case: Data, task: Data, depth: int, instance: int) -> Data:
    """Return what decides one circuit. It is the same at every level of noise."""
    drawn = {"ensemble": case["ensemble"], "depth": depth}
    digest = hashlib.sha256(canonical_json([drawn, instance, task["seed"]]).encode()).digest()
    return drawn | {"circuit_seed": int.from_bytes(digest[:6]), "precision": task.get("precision")}


def circuit_of(parameters: Mapping[str, Any]) -> Circuit:
    """Return the circuit that `instance_parameters` describes, or that `circuit_to_data` gave."""
    if "circuit" in parameters:
        return circuit_from_data(parameters["circuit"])
    ensemble, drawn = parameters["ensemble"], (parameters["depth"], parameters["circuit_seed"])
    if "grid" in ensemble:
        rows, columns = ensemble["grid"]
        return boixo_circuit(rows, columns, *drawn, dense=ensemble["dense"])
    return random_circuit(processor_from_data(ensemble["processor"]), *drawn)


def unit_options(parameters: Mapping[str, Any], qubits: int) -> Options:
    """Return the options inside a worker, which has set Numba's thread count to the unit's."""
    return options_of(parameters["precision"], None, qubits)


def sweep_cost(size_bytes: int, gates: float) -> tuple[float, int]:
    """Return the seconds that so many gates take on a vector, and the most threads they can use."""
    seconds = gates * (_SECONDS_PER_GATE + _SECONDS_PER_GATE_AND_BYTE * size_bytes)
    return seconds, max(1, size_bytes // _BYTES_PER_THREAD)
