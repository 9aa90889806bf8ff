"""What circuits cost by tensor network contraction. Each restart of the search is a unit."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pydantic import Field

from qbrink.circuits.circuit_data import circuit_to_data
from qbrink.formats.circuits.reading import read_circuit
from qbrink.hardness.contraction import cost_file
from qbrink.hardness.contraction.cost import MOST_SECONDS, checked_job, cost_of
from qbrink.hardness.contraction.machine import Machine, machine_of
from qbrink.hardness.contraction.memories import GPU, MEMORIES
from qbrink.hardness.contraction.searching import options_for, require_room
from qbrink.hardness.mps.entanglement import MOST_DEPTH
from qbrink.networks.search import checked_search
from qbrink.report.content import Figure, Table
from qbrink.studies.hardness import cost_report
from qbrink.studies.hardness.cost_convergence import convergence_of
from qbrink.studies.hardness.cost_searches import (
    CostSearch,
    Rounds,
    Trees,
    best_by_memory,
    log10_cost,
)
from qbrink.studies.shared import instances
from qbrink.studies.shared.entries import IDENTITY, entry_label, heading_of
from qbrink.studies.shared.points import PointsStudy
from qbrink.support.checks import whole_numbers
from qbrink.support.errors import InputError, located
from qbrink.support.json_data import Data
from qbrink.support.parameters import Numbers, Spec, Word
from qbrink.sweep.unit import Unit
from qbrink.workflow.limits import require_few_units
from qbrink.workflow.study import Results, Search
from qbrink.workflow.task_spec import TaskSpec, sweep_size

# Tasks that earlier versions stored lack these keys.
_PLAIN_CASE: Data = {"xeb": None, "candidates": [], "every_memory": False}


class _JobSpec(Spec):
    name: str = ""
    samples: float | None = None
    fidelity: float | None = None
    xeb: float | None = None
    candidates: int | None = None
    memory: str | int = "auto"
    width: float | None = None
    reuse: bool | None = None
    published: float | None = Field(None, gt=0)
    seconds: float | None = Field(None, gt=0, le=MOST_SECONDS)


class _Family(_JobSpec, instances.DrawnSpec):
    depths: Numbers


class _File(_JobSpec):
    file: str


class _MachineSpec(Spec):
    name: str | None = None
    peak_flops: float | None = None
    efficiency: float = Machine.efficiency


class _Spec(TaskSpec):
    search: Word = "anneal"
    seconds: float = Field(30, gt=0, le=MOST_SECONDS)
    restarts: int = Field(2, ge=1, le=10_000)
    rounds: int = Field(1, ge=1, le=100)
    machine: _MachineSpec = _MachineSpec()
    processor: list[_Family] = Field(default_factory=list)
    circuit: list[_File] = Field(default_factory=list)


def _cases(spec: _Spec, folder: Path) -> Iterator[Data]:
    tables: list[_Family | _File] = [*spec.processor, *spec.circuit]
    for family, table in enumerate(tables):
        is_file = isinstance(table, _File)
        with located(
            f"circuit {family + 1 - len(spec.processor)}" if is_file else f"processor {family + 1}"
        ):
            every_memory = str(table.memory).strip().lower() == "all"
            if every_memory and table.width is not None:
                raise InputError('memory = "all" sets the limits itself. Remove width.')
            if spec.search == "cotengra" and (every_memory or table.xeb is not None):
                raise InputError(
                    'xeb and memory = "all" pass trees along, which cotengra\'s search cannot do. '
                    "Remove search."
                )
            memory = GPU.bytes if every_memory else table.memory
            wanted = table.samples, table.fidelity, table.xeb, table.candidates
            job, candidates = checked_job(*wanted, memory, table.width, table.reuse)
            for case in _sources(table, family, folder, spec.seed):
                if job.memory is not None or job.width is not None:
                    require_room(job, options_for(instances.circuit_of(case["sources"][-1]), job))
                yield case | {
                    "samples": job.samples,
                    "fidelity": job.fidelity,
                    "xeb": table.xeb,
                    "published": table.published,
                    "job": job.to_data(),
                    "candidates": [*candidates],
                    "every_memory": every_memory,
                    "seconds": table.seconds or spec.seconds,
                }


def _sources(table: _Family | _File, family: int, folder: Path, seed: int) -> Iterator[Data]:
    if isinstance(table, _File):
        circuit = read_circuit(folder / table.file)
        heading = {"family": family, "name": table.name, "layout": Path(table.file).name}
        source = {"circuit": circuit_to_data(circuit), "depth": circuit.depth}
        yield heading | {"qubits": circuit.qubits, "sources": [source]}
        return
    depths = whole_numbers(table.depths, "each depth", 1, MOST_DEPTH)
    for case, _ in instances.ensembles_of(table, family, folder):
        sources = [instances.instance_parameters(case, {"seed": seed}, d, 0) for d in depths]
        yield heading_of(case) | {"sources": sources}


class ContractionCostStudy(PointsStudy):
    """A search for each circuit. It gives a point, or one for each amount of memory."""

    spec = _Spec
    shared = (*IDENTITY, "samples", "fidelity", "published")
    columns = (
        "depth",
        "log10_multiply_adds",
        "log10_machine_seconds",
        "width",
        "log2_slices",
        "log2_peak_bytes",
        "rounded_fidelity",
        "restarts",
        "log10_worst_restart",
        "file",
        "memory",
        "memory_bytes",
        "candidates",
        "simulated_fidelity",
        "log10_fidelity_multiply_adds",
        "fidelity_file",
        "restart_spread",
        "halves_spread",
        "late_fall",
        "last_round_fall",
    )
    method = cost_report.METHOD

    def __init__(self, task: Data) -> None:
        numbered = enumerate(task["cases"], 1)
        super().__init__(task | {"cases": [_PLAIN_CASE | c | {"number": n} for n, c in numbered]})

    @classmethod
    def resolve(cls, spec: Any, folder: Path, memory: int | None) -> Data:
        """Check the jobs, and read the circuits."""
        if not (spec.processor or spec.circuit):
            raise InputError("there is nothing to cost. Add a [[processor]] or a [[circuit]].")
        if checked_search(spec.search) == "cotengra" and spec.rounds > 1:
            raise InputError("cotengra's search cannot go on from a tree. Set rounds = 1.")
        with located("machine"):
            machine = machine_of(**dict(spec.machine))
        circuits = sweep_size(spec.processor, "layout", "depths") + len(spec.circuit)
        require_few_units(spec.restarts * spec.rounds * circuits)
        cases = [*_cases(spec, folder)]
        effort = {key: getattr(spec, key) for key in ("search", "restarts", "rounds")}
        return effort | {"machine": vars(machine), "cases": cases}

    def _searches_of(self, case: Data) -> Iterator[CostSearch]:
        effort = {key: self.task[key] for key in ("search", "restarts", "rounds", "seed")}
        own = {key: case[key] for key in ("job", "seconds", "candidates", "every_memory")}
        for source in case["sources"]:
            label = f"{entry_label(case)}, {source['depth']} cycles"
            yield CostSearch(label=label, source=source, **effort, **own)

    def units_of(self, case: Data) -> Iterator[Unit]:
        """Yield the first round."""
        for search in self._searches_of(case):
            yield from search.first_round()

    def searches(self) -> Iterator[Search]:
        """Yield each circuit's rounds. One round is no search, so shards share its restarts."""
        cases = self.cases if self.task["rounds"] > 1 else []
        return (search.next_round for case in cases for search in self._searches_of(case))

    def _found(self, case: Data, results: Results) -> Iterator[tuple[Data, Trees, Rounds]]:
        """Yield for each point the keys that place it, its best trees, and all its restarts."""
        for search in self._searches_of(case):
            found, depth = search.finished(results), search.source["depth"]
            for memory, best, rounds in zip(MEMORIES, best_by_memory(found), found, strict=False):
                stem = f"computed/tree-{case['number']}-depth-{depth}"
                limit = {"memory": None, "memory_bytes": case["job"]["memory"], "ignores": None}
                if case["every_memory"]:
                    stem += f"-{memory.name.lower().replace(' ', '-')}"
                    limit = {
                        "memory": memory.name,
                        "memory_bytes": memory.bytes,
                        "ignores": memory.ignores,
                    }
                files = {
                    "file": f"{stem}.json",
                    "fidelity_file": f"{stem}-as-fidelity.json" if case["xeb"] else None,
                }
                yield {"depth": depth} | limit | files, best, rounds

    def results_of(self, case: Data, results: Results) -> Data:
        """Return the best cost at each depth and memory."""
        machine, rows = Machine(**self.task["machine"]), []
        for place, trees, rounds in self._found(case, results):
            best, log10 = cost_of(cost_file.from_data(trees["xeb"])), log10_cost(trees["xeb"])
            costs = [log10_cost(each["xeb"]) for restarts in rounds for each in restarts]
            as_fidelity = log10_cost(trees["fidelity"]) if case["xeb"] else None
            convergence = convergence_of(rounds)
            own = {
                "log10_multiply_adds": log10,
                "log10_machine_seconds": machine.log10_seconds(log10),
                "width": best.width,
                "log2_slices": best.slices.bit_length() - 1,
                "log2_peak_bytes": math.log2(best.peak_bytes or 1),
                "rounded_fidelity": best.rounded_fidelity,
                "restarts": len(costs),
                "log10_worst_restart": max(costs),
                "candidates": best.candidates,
                "simulated_fidelity": best.fidelity,
                "log10_fidelity_multiply_adds": as_fidelity,
            }
            rows.append(place | own | asdict(convergence) | {"doubts": [*convergence.doubts()]})
        return {"xeb": case["xeb"], "machine": self.task["machine"], "points": rows}

    def reduce(self, results: Results) -> Data:
        """Return the entries, and a warning for each whose search has not converged."""
        summary = super().reduce(results)
        return summary | {"warnings": [*cost_report.warnings(summary["processors"])]}

    def files(self, results: Results) -> Iterable[tuple[str, bytes]]:
        """Yield the best trees."""
        for case in self.cases:
            for place, trees, _ in self._found(case, results):
                for key, purpose in (("file", "xeb"), ("fidelity_file", "fidelity")):
                    if place[key]:
                        yield Path(place[key]).name, cost_file.to_text(trees[purpose])

    @staticmethod
    def finding(entry: Data) -> str:
        """Return the cost at the greatest depth."""
        return cost_report.finding(entry)

    @staticmethod
    def figures(families: Sequence[Sequence[Data]]) -> Iterator[Figure]:
        """Yield the cost against memory, depth and size."""
        return cost_report.figures(families)

    @staticmethod
    def shown_tables(entries: Sequence[Data]) -> list[Table]:
        """Return the costs, and how well their searches converged."""
        return [*cost_report.tables(entries)]
