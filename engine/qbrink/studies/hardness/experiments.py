"""Experiments on one footing: the margin to the noise transition, spoofed XEB, and cost."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from qbrink.averages.spectral.asymptote import Asymptote
from qbrink.averages.spectral.limits import TOLERANCE
from qbrink.circuits.noise import noise_from_data
from qbrink.circuits.processor import processor_from_data
from qbrink.circuits.ramp import Ramp
from qbrink.hardness.contraction import cost_file
from qbrink.hardness.spoofing.spoof import spoof_xeb
from qbrink.report.content import Figure, Table
from qbrink.studies.averages.cases import Case
from qbrink.studies.averages.slowest_mode import mode_unit
from qbrink.studies.hardness import experiments_report
from qbrink.studies.hardness.cost_convergence import convergence_of
from qbrink.studies.hardness.cost_searches import CostSearch, best_by_memory, log10_cost
from qbrink.studies.hardness.experiment_tables import ExperimentsSpec, resolve_experiments
from qbrink.studies.shared import instances
from qbrink.studies.shared.entries import IDENTITY
from qbrink.studies.shared.points import PointsStudy
from qbrink.support.errors import InputError, RunError
from qbrink.support.estimate import between, cells_with_interval, keys_with_interval
from qbrink.support.json_data import Data
from qbrink.sweep.unit import Method, Unit
from qbrink.workflow.limits import WORKING_BYTES
from qbrink.workflow.study import Results

# Each cost is that of one search's tree for one purpose.
_COSTS = {
    "amplitude": ("amplitude", "fidelity"),
    "fidelity_in_gpu": ("gpu", "fidelity"),
    "xeb_in_gpu": ("gpu", "xeb"),
    "xeb_unlimited": ("unlimited", "xeb"),
}
# Of the task's seconds. A search among many slices is the slowest to settle.
_SHARES = {"amplitude": 0.2, "gpu": 0.6, "unlimited": 0.2}
# Spoofed and published XEBs differ by orders of magnitude, so this is precise enough.
_SPOOF_ERROR = 0.05
_NOT_FINISHED = "its calculation has not finished"


def _spoof(parameters: Mapping[str, Any], seed: int) -> Data:
    processor, seconds = (
        processor_from_data(parameters["ensemble"]["processor"]),
        parameters["seconds"],
    )
    # Random pairings have no fixed cut, so the attacker chooses the parts for a drawn circuit.
    is_drawn = processor.layout.random_pairing
    try:
        found = spoof_xeb(
            instances.circuit_of(parameters) if is_drawn else processor,
            parameters["depth"],
            max_part_qubits=parameters["max_part_qubits"],
            seed=seed,
            relative_error=_SPOOF_ERROR,
            budget_seconds=seconds,
            search_seconds=seconds,
            threads=1,
        )
    except (InputError, RunError) as refusal:
        return {"refusal": str(refusal)}
    drawn = ["Its spoofed XEB is for one drawn sequence of pairings."] if is_drawn else []
    return cells_with_interval("spoof_xeb", found.xeb) | {
        "spoof_is_lower_bound": found.is_lower_bound,
        "spoof_parts": found.parts,
        "spoof_notes": [*drawn, *found.notes],
    }


_SPOOF = Method("experiment-spoof", 1, _spoof)


class ExperimentsStudy(PointsStudy):
    """An entry's one point has each quantity, or under "gaps" the reason why it is missing."""

    spec = ExperimentsSpec
    shared = (
        *IDENTITY,
        "source",
        "gate",
        "xeb",
        "xeb_is_predicted",
        "error_per_cycle",
        "published_amplitude",
        "published_samples",
        "cost_source",
    )
    columns = (
        "depth",
        "second_hand_inputs",
        "phase",
        *keys_with_interval("critical_error_per_cycle", "margin", "spoof_xeb"),
        "spoof_is_lower_bound",
        *(f"log10_{name}" for name in _COSTS),
        "unconverged_costs",
    )
    method = experiments_report.METHOD

    @classmethod
    def resolve(cls, spec: Any, folder: Path, memory: int | None) -> Data:
        """Check each experiment's inputs."""
        return resolve_experiments(spec, folder)

    def _source(self, case: Data) -> Data:
        return instances.instance_parameters(case, self.task, case["depth"], 0)

    def _mode(self, case: Data) -> Unit:
        processor = processor_from_data(case["ensemble"]["processor"])
        # With no known errors, the critical noise is that of uniform noise.
        knob = "noise_scale" if case["error_per_cycle"] else "error_per_cycle"
        averaged = Case(
            family=case["family"],
            family_name=case["name"],
            layout_name=case["name"],
            processor=processor,
            ramp=Ramp(processor.layout, noise_from_data(case["noise"]), knob),
            levels=[1.0],
            depths=[case["depth"]],
            precision="float32",
            parts=[],
            physical_qubits=None,
        )
        return mode_unit(averaged, TOLERANCE)

    def _attack(self, case: Data) -> Unit:
        seconds = self.task["spoof_seconds"]
        options = {"seconds": seconds, "max_part_qubits": self.task["max_part_qubits"]}
        return Unit(
            _SPOOF,
            self._source(case) | options,
            label=f"{case['name']}, spoofing",
            task_seed=self.task["seed"],
            memory_bytes=WORKING_BYTES + (1 << 30),
            seconds=3 * seconds,
        )

    def _searches_of(self, case: Data) -> dict[str, CostSearch]:
        return {
            name: CostSearch(
                label=f"{case['name']}, {name}",
                source=self._source(case),
                seconds=round(share * self.task["seconds"], 9),
                restarts=self.task["restarts"],
                rounds=1,
                seed=self.task["seed"],
                **case["jobs"][name],
            )
            for name, share in _SHARES.items()
        }

    def units_of(self, case: Data) -> Iterator[Unit]:
        """Yield the critical noise, the attack, and the restarts of three searches."""
        yield self._mode(case)
        yield self._attack(case)
        for search in self._searches_of(case).values():
            yield from search.first_round()

    def _costs(self, case: Data, results: Results) -> Iterator[tuple[str, Data, Data]]:
        """Yield the name, the tree and the description of each cost that has a finished restart."""
        searches = self._searches_of(case)
        found = {name: search.finished(results) for name, search in searches.items()}
        # A tree that fits in one GPU also serves where there is no limit.
        found["unlimited"] = found["unlimited"] and found["gpu"] + found["unlimited"]
        for name, (searched, purpose) in _COSTS.items():
            if memories := found[searched]:
                tree = [*best_by_memory(memories)][-1][purpose]
                convergence = convergence_of(memories[-1], purpose)
                number = self.cases.index(case) + 1
                own = {
                    "file": f"computed/tree-{number}-{name.replace('_', '-')}.json",
                    "candidates": tree["job"].get("candidates"),
                    "seconds": searches[searched].seconds,
                    "restarts": len(memories[-1][0]),
                    "doubts": [*convergence.doubts()],
                }
                yield name, tree, own | asdict(convergence)

    def results_of(self, case: Data, results: Results) -> Data:
        """Return whatever is known of an experiment."""
        about = {key: case[key] for key in ("second_hand", "notes")}
        about["samples"] = self.task["samples"]
        if not any(map(results, self.units_of(case))):
            return about | {"points": []}
        point: Data = dict.fromkeys(self.columns) | {"depth": case["depth"], "costs": {}}
        point["second_hand_inputs"] = ", ".join(case["second_hand"])
        gaps = dict.fromkeys(["critical_error_per_cycle", "spoof_xeb", *_COSTS], _NOT_FINISHED)
        if mode := results(self._mode(case)):
            asymptote = Asymptote.from_data(mode)
            point |= _phase(asymptote, case["error_per_cycle"])
            gaps["critical_error_per_cycle"] = asymptote.reason or "none was found"
            if asymptote.critical:
                del gaps["critical_error_per_cycle"]
        if not case["error_per_cycle"]:
            gaps["margin"] = "the task gives no error rates for it"
        if attack := results(self._attack(case)):
            if "refusal" in attack:
                gaps["spoof_xeb"] = attack["refusal"]
            else:
                point |= attack
                del gaps["spoof_xeb"]
        for name, tree, described in self._costs(case, results):
            point[f"log10_{name}"], point["costs"][name] = log10_cost(tree), described
            del gaps[name]
        doubted = [name for name, cost in point["costs"].items() if cost["doubts"]]
        return about | {"points": [point | {"unconverged_costs": ", ".join(doubted), "gaps": gaps}]}

    def reduce(self, results: Results) -> Data:
        """Return the entries. The answer spans all experiments."""
        summary = super().reduce(results)
        done = [entry for entry in summary["processors"] if entry["points"]]
        return summary | {
            "answer": experiments_report.answer(done) or summary["answer"],
            "warnings": [*experiments_report.warnings(done)],
        }

    def files(self, results: Results) -> Iterable[tuple[str, bytes]]:
        """Yield the tree behind each cost."""
        for case in self.cases:
            for _, tree, described in self._costs(case, results):
                yield Path(described["file"]).name, cost_file.to_text(tree)

    @staticmethod
    def finding(entry: Data) -> str:
        """Return a paragraph on one experiment."""
        return experiments_report.finding(entry)

    @staticmethod
    def figures(families: Sequence[Sequence[Data]]) -> list[Figure]:
        """Return the one figure, which has a row for each experiment."""
        return [experiments_report.figure([entry for family in families for entry in family])]

    @staticmethod
    def shown_tables(entries: Sequence[Data]) -> list[Table]:
        """Return the comparison, its sources, and how well the searches converged."""
        return [*experiments_report.tables(entries)]


def _phase(asymptote: Asymptote, own: float | None) -> Data:
    critical, margin = asymptote.critical, None
    if critical and own:
        margin = between(critical.value / own, critical.low / own, critical.high / own)
    return {
        "phase": asymptote.phase_at(own) if own else None,
        "critical_note": asymptote.reason if critical and not asymptote.is_settled else None,
        **cells_with_interval("critical_error_per_cycle", critical),
        **cells_with_interval("margin", margin),
    }
