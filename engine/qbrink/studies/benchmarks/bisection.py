"""A Hamiltonian's ground-state energy by fuzzy bisection, over repeated trials."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from statistics import fmean, median
from typing import Any

from pydantic import Field

from qbrink.benchmarks.qetu.energy_search import ORACLE, EnergySearch
from qbrink.benchmarks.qetu.parameters import (
    THESIS,
    BisectionParameters,
    HamiltonianParameters,
    terms_in,
)
from qbrink.report.content import Figure, Panel, Table
from qbrink.studies.benchmarks import device_cases, swept_panels
from qbrink.studies.benchmarks.device_cases import (
    HEADING,
    DeviceSpec,
    DevicesStudy,
    case_label,
    rows_of,
)
from qbrink.studies.shared import points
from qbrink.studies.shared.stored_devices import device_from_data
from qbrink.support.errors import InputError, located
from qbrink.support.estimate import chance_of
from qbrink.support.json_data import Data
from qbrink.support.parameters import Numbers, OneOrMore, Word
from qbrink.support.wording import counted
from qbrink.sweep.unit import Method, Unit
from qbrink.workflow.limits import MOST_UNITS, WORKING_BYTES
from qbrink.workflow.study import Results
from qbrink.workflow.task_spec import TaskSpec


class _Device(DeviceSpec, HamiltonianParameters):
    qubits: Numbers | None = None
    precisions: Numbers
    overlap: float | None = BisectionParameters.key("overlap")
    method: Word = BisectionParameters.key("method")


class _Spec(TaskSpec):
    trials: int = Field(10, ge=1, le=MOST_UNITS)
    failure_probability: float = BisectionParameters.key("failure_probability")
    device: OneOrMore[_Device]


def _search(problem: Mapping[str, Any], setting: Mapping[str, Any]) -> EnergySearch:
    return EnergySearch(terms_in(problem), problem["initial"], **setting)


def _compute(parameters: Mapping[str, Any], seed: int) -> Data:
    device = parameters["device"] and device_from_data(parameters["device"])
    return vars(_search(parameters["problem"], parameters["setting"]).run(device, seed))


_TRIAL = Method("bisection-trial", 1, _compute)


class BisectionStudy(DevicesStudy):
    """A case is one Hamiltonian on one device. Each search is a unit."""

    spec = _Spec
    shared = (*HEADING, "hamiltonian", "initial", "method")
    swept, along = ("precisions",), "trials"
    columns = (
        "precision",
        "failure_probability",
        "trials",
        "failures",
        "failure_rate_high",
        "energy",
        "exact_energy",
        "mean_error",
        "largest_error",
        "overlap",
        "steps",
        "shots",
        "queries",
    )
    method = (
        f"Fuzzy bisection is from Sec. 6.3 of {THESIS}. It begins with bounds from the sum of the "
        "terms' sizes. Each step asks by a QETU filter whether the ground state is below some "
        "energy, and keeps two thirds of the interval. It needs no gap, only an overlap.",
        "Degrees, Trotter steps and shots are chosen so that with no noise a search misses its "
        "precision with at most the failure probability. The backend “oracle” has exact time "
        "evolution and no circuits. The energy shown is the median over the trials.",
    )

    @classmethod
    def cases_of(cls, spec: Any, table: Any, folder: Path, memory: int | None) -> Iterator[Data]:
        """Yield the cases of each Hamiltonian, with a checked search for each precision."""
        is_oracle = ORACLE in table.backend
        others = DeviceSpec.model_fields.keys() - {"backend", "name"}
        if is_oracle and (len(set(table.backend)) > 1 or others & table.model_fields_set):
            raise InputError(f"the backend {ORACLE} has no noise or gates. Give it a table alone.")
        shared = table.model_dump(include={"overlap", "method", "control_free"})
        shared |= {"failure_probability": spec.failure_probability, "has_circuits": not is_oracle}
        settings = [shared | {"precision": each} for each in sorted(set(table.precisions))[::-1]]

        def searches_for(problem: Data) -> list[EnergySearch]:
            return [_search(problem, setting) for setting in settings]

        for problem in table.problems(table.qubits, folder, searches_for):
            qubits = len(problem["initial"])
            with located(f"{table.model}, {counted(qubits, 'qubit')}"):
                searches = searches_for(problem)
            own = {"hamiltonian": table.model, "initial": problem["initial"], "problem": problem}
            own |= {"method": table.method, "settings": settings}
            # The steps before the last add up to about twice its work.
            own["work"] = [
                3 * (each.search.degree if is_oracle else each.gates) for each in searches
            ]
            heading = dict(
                zip(HEADING, (table.name, ORACLE, qubits, "noise_scale", 1), strict=True)
            )
            cases = [heading | {"device": None, "memory_bytes": 2 * WORKING_BYTES}]
            if not is_oracle:
                found = device_cases.device_cases(
                    table, [qubits], searches[0].ancillas, folder, memory
                )
                cases = [case for case, _ in found]
            for case in cases:
                case["memory_bytes"] += searches[0].levels.needed_bytes + 500 * max(own["work"])
                yield case | own

    def _at(self, case: Data, place: int) -> Iterator[Unit]:
        setting, work = case["settings"][place], case["work"][place]
        own = {"device": case["device"], "problem": case["problem"], "setting": setting}
        seconds = device_cases.circuit_seconds(case, 2 * work) if case["device"] else 1e-5 * work
        for trial in range(self.task["trials"]):
            label = f"{_label(case)}, precision {setting['precision']:g}, trial {trial + 1}"
            yield Unit(
                _TRIAL,
                own | {"trial": trial},
                label=label,
                task_seed=self.task["seed"],
                memory_bytes=case["memory_bytes"],
                threads=1,
                seconds=0.05 + seconds,
            )

    def units_of(self, case: Data) -> Iterator[Unit]:
        """Yield a unit for each precision and trial."""
        return (unit for place in range(len(case["settings"])) for unit in self._at(case, place))

    def results_of(self, case: Data, results: Results) -> Data:
        """Return how often each precision was met."""
        rows = []
        for place in range(len(case["settings"])):
            if found := [each for each in map(results, self._at(case, place)) if each]:
                errors = [abs(each["energy"] - each["exact_energy"]) for each in found]
                row = points.misses(errors, found[0]["precision"])
                row |= {"failure_rate_high": chance_of(row["failures"], len(found)).high}
                row |= {"energy": median(each["energy"] for each in found)}
                rows.append(found[0] | row | {"queries": fmean(each["queries"] for each in found)})
        return {"points": rows}

    @staticmethod
    def finding(entry: Data) -> str:
        """Return the outcome at the finest precision."""
        point = entry["points"][-1]
        return (
            f"{_label(entry)}: the energy is {point['energy']:.6g}, and the exact one is "
            f"{point['exact_energy']:.6g}. {point['trials'] - point['failures']} of "
            f"{point['trials']} trials were within {point['precision']:g} of it."
            + "".join(f" Note that {warning}" for warning in point["warnings"])
        )

    @staticmethod
    def figures(families: Sequence[Sequence[Data]]) -> Iterator[Figure]:
        """Yield the error and the cost against the precision."""
        rows = rows_of(entry for family in families for entry in family)
        errors, costs = (
            swept_panels.curves_of(
                rows, "precision", y, "hamiltonian", "backend", "qubits", "level", "method"
            )
            for y in ("largest_error", "queries")
        )
        asked = sorted(rows, key=lambda row: row["precision"])
        errors.append(
            points.curve("the precision", asked, "precision", "precision", None, "dashed")
        )
        panels = [
            Panel("Precision asked for", label, curves, log_x=True, log_y=True)
            for label, curves in (("Largest error", errors), ("Uses of the evolution", costs))
        ]
        yield Figure("bisection", "The worst trial's error, and one trial's cost.", panels, True)

    @staticmethod
    def shown_tables(entries: Sequence[Data]) -> list[Table]:
        """Return every point."""
        keys = ("backend", "method", "qubits", "level", "precision", "energy", "failures", "trials")
        columns = {key: key.capitalize() for key in (*keys, "steps", "shots", "queries")}
        caption = "Shots are for each step, and queries for each trial."
        return [points.table("trials", caption, columns | {"level": "Noise"}, rows_of(entries))]


def _label(entry: Data) -> str:
    return f"{entry['hamiltonian']} on {case_label(entry)}, by {entry['method'].replace('-', ' ')}"
