"""What circuits cost by tensor network contraction. Each restart of the search is a unit."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import Field

from qbrink.circuits.circuit_data import circuit_to_data
from qbrink.formats.circuits.reading import read_circuit
from qbrink.hardness.contraction import cost_file
from qbrink.hardness.contraction.cost import MOST_SECONDS, cost_of
from qbrink.hardness.contraction.machine import Machine, machine_of
from qbrink.hardness.contraction.request import SimulationRequest, checked_request
from qbrink.hardness.contraction.searching import (
    Effort,
    continued,
    options_for,
    require_room,
    searched,
)
from qbrink.hardness.mps.entanglement import MOST_DEPTH
from qbrink.networks.search import checked_search
from qbrink.report.content import Figure, Panel, Table
from qbrink.report.legends import shade
from qbrink.studies.shared import instances, points
from qbrink.studies.shared.entries import IDENTITY, entry_label, heading_of
from qbrink.studies.shared.points import PointsStudy
from qbrink.support.checks import whole_numbers
from qbrink.support.errors import InputError, located
from qbrink.support.json_data import Data
from qbrink.support.parameters import Numbers, Spec, Word
from qbrink.support.wording import counted, power_of_ten, time_from_log10
from qbrink.sweep.unit import Attachment, FollowUps, Method, Unit
from qbrink.workflow.limits import require_few_units
from qbrink.workflow.study import Results, Search
from qbrink.workflow.task_spec import TaskSpec, sweep_size

_CONTOURS = ((1, "1 s"), (3600, "1 hour"), (3.15576e7, "1 year"), (3.15576e10, "1,000 years"))
_SEARCH_BYTES = 1 << 30


class _JobSpec(Spec):
    name: str = ""
    samples: float | None = None
    fidelity: float | None = None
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


def _search(parameters: Mapping[str, Any], seed: int) -> Data:
    job = SimulationRequest(**parameters["job"])
    effort = Effort(parameters["seconds"], seed, search=parameters["search"])
    if "start" in parameters:
        found = continued(cost_file.from_data(parameters["start"]), job, effort)
    else:
        found = searched(job, options_for(instances.circuit_of(parameters), job), effort)
    return cost_file.to_data(found, with_arrays=False)


_RESTART = Method("contraction-search", 1, _search)


def _cases(spec: _Spec, folder: Path) -> Iterator[Data]:
    tables: list[_Family | _File] = [*spec.processor, *spec.circuit]
    for family, table in enumerate(tables):
        is_file = isinstance(table, _File)
        with located(
            f"circuit {family + 1 - len(spec.processor)}" if is_file else f"processor {family + 1}"
        ):
            job = checked_request(
                table.samples, table.fidelity, table.memory, table.width, table.reuse
            )
            for case in _sources(table, family, folder, spec.seed):
                if job.memory is not None or job.width is not None:
                    require_room(job, options_for(instances.circuit_of(case["sources"][-1]), job))
                own = {
                    "samples": job.samples,
                    "fidelity": job.fidelity,
                    "published": table.published,
                }
                yield case | own | {"job": job.to_data(), "seconds": table.seconds or spec.seconds}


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


def _log10_cost(result: Data) -> float:
    return float(result["log10_multiply_adds"] or 0)


def _job_text(entry: Data) -> str:
    if entry["samples"]:
        return f"{entry['samples']:,} samples at fidelity {entry['fidelity']:g}"
    return "one amplitude"


class ContractionCostStudy(PointsStudy):
    """Rounds of restarts. Those of a later round all start from the best tree so far."""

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
    )
    method = (
        "Each figure is the cheapest contraction that the search found, so it is an upper bound: "
        "a longer search may lower it. Multiply-adds are complex, and eight real FLOPs each. Times "
        "assume that the work spreads over the whole machine, and ignore any memory limit that the "
        "task does not set.",
        "Samples are drawn by frugal rejection from ten amplitudes each, all in one contraction, "
        "of whose slices a share equal to the fidelity is summed. This follows App. E of Morvan et "
        "al., “Phase transition in Random Circuit Sampling”. Each tree is in computed/.",
    )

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

    def _round(self, case: Data, depth: int, number: int, source: Data) -> list[Unit]:
        task, attached = self.task, Attachment(source)
        own = {"job": case["job"], "search": task["search"], "seconds": case["seconds"]}
        return [
            Unit(
                _RESTART,
                own | {"round": number, "restart": restart},
                label=f"{entry_label(case)}, {depth} cycles, restart {number + 1}.{restart + 1}",
                task_seed=task["seed"],
                memory_bytes=_SEARCH_BYTES,
                threads=1,
                seconds=case["seconds"] + 1,
                attachment=attached,
            )
            for restart in range(task["restarts"])
        ]

    def _replay(self, case: Data, source: Data, results: Results) -> tuple[list[Data], FollowUps]:
        """Return every finished restart for one circuit, and the round that is unfinished."""
        found: list[Data] = []
        for number in range(rounds := self.task["rounds"]):
            start = {"start": min(found, key=_log10_cost)} if number else source
            units = self._round(case, source["depth"], number, start)
            found += (done := [*filter(None, map(results, units))])
            if len(done) < len(units):
                later = (rounds - number - 1) * len(units)
                return found, FollowUps(units, later, later * case["seconds"])
        return found, FollowUps([])

    def units_of(self, case: Data) -> Iterator[Unit]:
        """Yield the first round."""
        for source in case["sources"]:
            yield from self._round(case, source["depth"], 0, source)

    def searches(self) -> Iterator[Search]:
        """Yield each circuit's rounds. One round is no search, so shards share its restarts."""
        cases = self.cases if self.task["rounds"] > 1 else []
        return (partial(self._next_round, c, s) for c in cases for s in c["sources"])

    def _next_round(self, case: Data, source: Data, results: Results) -> FollowUps:
        return self._replay(case, source, results)[1]

    def _best(self, case: Data, results: Results) -> Iterator[tuple[int, str, list[Data]]]:
        number = next(place for place, each in enumerate(self.cases, 1) if each is case)
        for source in case["sources"]:
            if found := sorted(self._replay(case, source, results)[0], key=_log10_cost):
                yield source["depth"], f"tree-{number}-depth-{source['depth']}.json", found

    def results_of(self, case: Data, results: Results) -> Data:
        """Return the best cost at each depth."""
        machine, rows = Machine(**self.task["machine"]), []
        for depth, name, found in self._best(case, results):
            best, log10 = cost_of(cost_file.from_data(found[0])), _log10_cost(found[0])
            rows.append(
                {
                    "depth": depth,
                    "log10_multiply_adds": log10,
                    "log10_machine_seconds": machine.log10_seconds(log10),
                    "width": best.width,
                    "log2_slices": best.slices.bit_length() - 1,
                    "log2_peak_bytes": math.log2(best.peak_bytes or 1),
                    "rounded_fidelity": best.rounded_fidelity,
                    "restarts": len(found),
                    "log10_worst_restart": _log10_cost(found[-1]),
                    "file": f"computed/{name}",
                }
            )
        return {"machine": self.task["machine"], "points": rows}

    def files(self, results: Results) -> Iterable[tuple[str, bytes]]:
        """Yield the best trees."""
        for case in self.cases:
            for _, name, found in self._best(case, results):
                yield name, cost_file.to_text(found[0])

    @staticmethod
    def finding(entry: Data) -> str:
        """Return the cost at the greatest depth."""
        point = entry["points"][-1]
        published = (
            f" (published: {power_of_ten(math.log10(p))})" if (p := entry["published"]) else ""
        )
        return (
            f"{entry_label(entry)}, {counted(point['depth'], 'cycle')}, {_job_text(entry)}: "
            f"at most {power_of_ten(point['log10_multiply_adds'])} multiply-adds{published}, or "
            f"{time_from_log10(point['log10_machine_seconds'])} on {Machine(**entry['machine'])}."
        )

    @staticmethod
    def figures(families: Sequence[Sequence[Data]]) -> Iterator[Figure]:
        """Yield the cost against depth, and a map for each family of several sizes."""
        label, key = "log₁₀ multiply-adds", "log10_multiply_adds"
        for family in families:
            machine, number = Machine(**family[0]["machine"]), family[0]["family"] + 1
            times = [(math.log10(s) - machine.log10_seconds(0), text) for s, text in _CONTOURS]
            caption = f"{points.family_name(family)}: the cost of {_job_text(family[0])}."
            if heat := points.over_qubits_and_depth(family, lambda p: p[key], label, times):
                panel = Panel("Qubits", "Cycles", [], heat=heat)
                yield Figure(
                    f"cost-map-{number}", f"{caption} Lines are times on {machine}.", [panel]
                )
            if len(family[0]["points"]) > 1:
                lines = [
                    points.curve(e["layout"], e["points"], "depth", key, shade(i, len(family)))
                    for i, e in enumerate(family)
                ]
                yield Figure(f"cost-{number}", caption, [Panel("Cycles", label, lines)])

    @staticmethod
    def shown_tables(entries: Sequence[Data]) -> list[Table]:
        """Return each case at its greatest depth."""
        columns = (
            "Circuit",
            "Cycles",
            "Job",
            "Multiply-adds",
            "Published",
            "Width",
            "Slices",
            "Time",
        )
        rows = [
            [
                entry_label(entry),
                point["depth"],
                _job_text(entry),
                power_of_ten(point["log10_multiply_adds"]),
                entry["published"] and power_of_ten(math.log10(entry["published"])),
                point["width"],
                f"2^{point['log2_slices']}",
                time_from_log10(point["log10_machine_seconds"]),
            ]
            for entry in entries
            for point in entry["points"][-1:]
        ]
        return [Table("costs", f"Times are on {Machine(**entries[0]['machine'])}.", columns, rows)]
