"""XEB of many particular circuits under noise, beside the digital error model."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from itertools import groupby, product
from pathlib import Path
from typing import Any, cast

import numpy as np
from pydantic import Field

from qbrink.averages.cost import checked_depths
from qbrink.circuits.circuit import piece_of, two_qubit_gates
from qbrink.circuits.noise import FULLY_RANDOM, noise_from_data, noise_to_data
from qbrink.circuits.noisy_circuit import GateNoise
from qbrink.circuits.ramp import KNOBS, Ramp
from qbrink.circuits.samples import MOST_COUNT
from qbrink.devices.names import ResolvedName
from qbrink.report.content import Page, Table
from qbrink.simulate.options import options_of, require_memory
from qbrink.simulate.pauli_vector import pauli_bytes
from qbrink.simulate.state import state_bytes
from qbrink.studies.shared import instances
from qbrink.studies.shared.entries import device_warnings
from qbrink.studies.shared.processors import ProcessorSpec, base_noise, knob_of, name_in_report
from qbrink.studies.xeb import noisy_report
from qbrink.studies.xeb.noisy_instance import NOISY_INSTANCE, digital_fidelity, patched_circuit
from qbrink.studies.xeb.noisy_summary import (
    DecayFit,
    NoisyEntry,
    NoisyPoint,
    NoisySummary,
    estimate_in,
)
from qbrink.support.checks import is_number, items_of, number_between, whole_number
from qbrink.support.errors import InputError, located, unknown
from qbrink.support.estimate import (
    around,
    cells_with_interval,
    mean_over,
    pooled,
)
from qbrink.support.json_data import Data
from qbrink.support.parameters import Numbers, OneOrMore, Word
from qbrink.sweep.unit import Unit
from qbrink.workflow.limits import ANY_MACHINE, MOST_UNITS, WORKING_BYTES, require_few_units
from qbrink.workflow.study import Results, Study
from qbrink.workflow.task_spec import sweep_size
from qbrink.xeb.decay import fit_decay
from qbrink.xeb.estimators import ESTIMATORS
from qbrink.xeb.noisy import METHODS, TRAJECTORY_RANGE, is_exact, noisy_bytes

_LEAST_FITTED_DEPTHS = 3

_KNOBS = (*KNOBS, "gate_error", "injected_noise")


class _Family(instances.EnsembleSpec, ProcessorSpec):
    # The spread between instances gives the error bar, so there must be two.
    instances: int = Field(10, ge=2, le=MOST_UNITS)
    depths: Numbers
    gate_error: Numbers | None = None
    injected_noise: Numbers | None = None
    patches: Any = None


class _Spec(instances.InstancesSpec):
    simulator: Word = "auto"
    trajectories: int = Field(30, ge=TRAJECTORY_RANGE[0], le=TRAJECTORY_RANGE[1])
    shots: int = Field(0, ge=0, le=MOST_COUNT)
    estimator: Word = "linear"
    processor: OneOrMore[_Family]


def _noises(table: _Family, found: ResolvedName) -> Data:
    """Return the knob, and for each of its values the parameters of a unit's noise."""
    knob, levels = knob_of(table, _KNOBS)
    base = base_noise(table, found)
    if knob == "gate_error":
        if listed := table.model_fields_set & set(FULLY_RANDOM):
            raise InputError(f"gate_error sets every error. Remove {min(listed)}.")
        with located(knob):
            each = [
                GateNoise(one_qubit=r / 10, two_qubit=r, preparation=r, readout=r) for r in levels
            ]
        noises: list[Data] = [{"gate_noise": asdict(noise)} for noise in each]
    elif knob == "injected_noise":
        amplitudes = [number_between(level, knob, 0, 1) for level in levels]
        noises = [{"noise": noise_to_data(base), knob: amplitude} for amplitude in amplitudes]
    else:
        ramp = Ramp(found.layout, base, knob)
        noises = [{"noise": noise_to_data(ramp.at(level))} for level in levels]
    return {"knob": knob, "levels": levels, "noises": [{"injected_noise": 0.0} | n for n in noises]}


def _on_device(case: Data, table: _Family, found: ResolvedName, shots: int) -> Data:
    """Return the "noises", each with the device that runs the circuits, and their "warnings"."""
    from qbrink.devices.loading import load_device  # Qiskit is slow to load.
    from qbrink.studies.shared.stored_devices import device_to_data

    own = table.model_fields_set & {*FULLY_RANDOM, "patches", "ensemble"}
    if not found.patch or case["knob"] != "noise_scale" or own or shots < 2:
        raise InputError(
            'the simulator "device" needs shots, a layout such as fake_fez-8, and noise_scale, '
            "with no errors, patches or ensemble of its own"
        )
    noises, warnings = [], list[str]()
    for level, noise in zip(case["levels"], case["noises"], strict=True):
        arguments = {"backend": found.backend, "qubits": case["qubits"], "noise_scale": level}
        device = load_device(**arguments)
        places = [*map(device.physical_qubits.index, found.patch.physical_qubits)]
        # Aer leaves waiting qubits alone, so the digital error model must too.
        without_idling = replace(noise_from_data(noise["noise"]), idle_errors=0)
        noise = noise | {"noise": noise_to_data(without_idling)}
        noises.append(noise | {"device": device_to_data(device, arguments), "places": places})
        warnings += device.warnings
    return {"noises": noises, "warnings": warnings}


def _patches(patches: Any, qubits: int) -> list[list[int]]:
    """Return lists of qubits that cover them all: those given, or so many runs of equal length."""
    if patches is None:
        return []
    if is_number(patches):
        count = whole_number(patches, "patches", 1, qubits)
        return [part.tolist() for part in np.array_split(range(qubits), count)]
    listed = [
        sorted(whole_number(q, "a qubit", 0, qubits - 1) for q in items_of(patch, "each patch"))
        for patch in items_of(patches, "patches")
    ]
    rest = sorted(set(range(qubits)).difference(*listed))
    return [patch for patch in (*listed, rest) if patch]


def _parameters(case: Data, task: Data, noise: Data, depth: int, instance: int) -> Data:
    settings = {key: task[key] for key in ("simulator", "trajectories", "shots")}
    drawn = instances.instance_parameters(case, task, depth, instance)
    return drawn | noise | settings | {"patches": case["patches"]}


def _cost(case: Data, task: Data, memory: int | None) -> Data:
    """Check the deepest and noisiest instance. Return its memory, threads and seconds a cycle."""
    parameters = _parameters(case, task, case["noises"][-1], case["depths"][-1], 0)
    circuit, patches = patched_circuit(parameters)
    digital_fidelity(circuit, parameters)
    task = task | {"simulator": "aer"} if task["simulator"] == "device" else task
    largest, seconds, threads = max(map(len, patches)), 0.0, 1
    options = options_of(task["precision"], 1, 2 * largest)
    needed = WORKING_BYTES + noisy_bytes(task["simulator"], largest, options)
    remedy = "Use fewer qubits, more patches, or the simulator trajectories."
    require_memory(needed, f"simulating {largest} qubits", remedy, memory or ANY_MACHINE)
    for patch in patches:
        exact = is_exact(task["simulator"], len(patch))
        size = (pauli_bytes if exact else state_bytes)(len(patch), options)
        gates = two_qubit_gates(piece_of(circuit, patch))
        each, usable = instances.sweep_cost(size, gates * (4 if exact else task["trajectories"]))
        seconds, threads = seconds + each, max(threads, usable)
    return {"memory_bytes": needed, "threads": threads, "seconds": seconds / circuit.depth}


def _point(level: float, depth: int, found: Sequence[Data]) -> NoisyPoint:
    point: Data = {"level": level, "depth": depth, "instances": len(found)}
    for name in ESTIMATORS:
        each = [around(*result[name]) for result in found if result[name]]
        mean = pooled(each, np.ones(len(each))) if len(each) == len(found) else None
        point |= cells_with_interval(name, mean)
    overlaps = [result["fidelity"] for result in found]
    overlap = None if None in overlaps else mean_over(overlaps)
    point |= cells_with_interval("fidelity", overlap)
    for key in ("digital_fidelity", "whole_digital_fidelity", "sampled_density", "output_density"):
        if all(key in result for result in found):
            point[key] = np.mean([result[key] for result in found], axis=0).tolist()
    return cast(NoisyPoint, point)


def _decays(points: Sequence[NoisyPoint]) -> Iterator[DecayFit]:
    for level, same_noise in groupby(points, lambda point: point["level"]):
        fitted = [(p, xeb) for p in same_noise if (xeb := estimate_in(p, "normalised_xeb"))]
        if len(fitted) < _LEAST_FITTED_DEPTHS:
            continue
        depths = [point["depth"] for point, _ in fitted]
        digital = [point["digital_fidelity"] for point, _ in fitted]
        with suppress(InputError):
            decay = fit_decay(depths, [xeb for _, xeb in fitted])
            assert decay.p_value is not None  # Three depths leave a degree of freedom.
            modelled = -np.polyfit(depths, np.log(np.maximum(digital, 1e-300)), 1)[0]
            yield {
                "level": level,
                "error_per_cycle": decay.error_per_cycle.value,
                "error_per_cycle_stderr": decay.error_per_cycle.stderr,
                "error_per_cycle_low": decay.error_per_cycle.low,
                "error_per_cycle_high": decay.error_per_cycle.high,
                "p_value": decay.p_value,
                "digital_error_per_cycle": float(modelled) + 0.0,
            }


class NoisyCircuits(Study):
    """Each instance at each depth and level of noise is one unit."""

    spec = _Spec

    @classmethod
    def resolve(cls, spec: Any, folder: Path, memory: int | None) -> Data:
        """Check the families, and that their largest patches fit."""
        if spec.simulator not in (*METHODS, "device"):
            raise unknown("simulator", spec.simulator, (*METHODS, "device"))
        if spec.estimator not in noisy_report.NAMES:
            raise unknown("estimator", spec.estimator, noisy_report.NAMES)
        require_few_units(sweep_size(spec.processor, "layout", "instances", "depths", *_KNOBS))
        keys = ("seed", "precision", "simulator", "trajectories", "shots", "estimator")
        task, cases = {key: getattr(spec, key) for key in keys}, []
        for family, table in enumerate(spec.processor):
            with located(f"processor {family + 1}"):
                depths = sorted(set(checked_depths(table.depths, least=1)))
                for case, found in instances.ensembles_of(table, family, folder):
                    with located(f"layout {case['layout']!r}"):
                        case |= _noises(table, found) | {"depths": depths}
                        case["name"] = name_in_report(table, found)
                        case["patches"] = _patches(table.patches, case["qubits"])
                        if spec.simulator == "device":
                            case |= _on_device(case, table, found, spec.shots)
                        cases.append(case | {"cost": _cost(case, task, memory)})
        return task | {"cases": cases}

    def __init__(self, task: Data) -> None:
        self._task = task

    def _groups(self, case: Data) -> Iterator[tuple[float, int, list[Unit]]]:
        levels, cost = zip(case["levels"], case["noises"], strict=True), case["cost"]
        for (level, noise), depth in product(levels, case["depths"]):
            heading = f"{case['layout']} at {case['knob']} {level:g}, {depth} cycles"
            units = [
                Unit(
                    NOISY_INSTANCE,
                    _parameters(case, self._task, noise, depth, number),
                    label=f"{heading}, instance {number + 1}",
                    task_seed=self._task["seed"],
                    memory_bytes=cost["memory_bytes"],
                    threads=cost["threads"],
                    seconds=0.01 + cost["seconds"] * depth,
                )
                for number in range(case["instances"])
            ]
            yield level, depth, units

    def units(self) -> Iterator[Unit]:
        """Yield every instance."""
        for case in self._task["cases"]:
            for *_, units in self._groups(case):
                yield from units

    def reduce(self, results: Results) -> Data:
        """Return the means over instances, wherever at least two are done, and the decay fits."""
        entries: list[NoisyEntry] = []
        for case in self._task["cases"]:
            points = [
                _point(level, depth, found)
                for level, depth, units in self._groups(case)
                if len(found := list(filter(None, map(results, units)))) > 1
            ]
            entries.append(
                {
                    "family": case["family"],
                    "name": case["name"],
                    "layout": case["layout"],
                    "qubits": case["qubits"],
                    "knob": case["knob"],
                    "patches": len(case["patches"]) or 1,
                    "points": points,
                    "decays": [*_decays(points)],
                }
            )
        settings = {k: self._task[k] for k in ("estimator", "simulator", "trajectories", "shots")}
        return (
            noisy_report.in_words(entries, settings["estimator"])
            | settings
            | {"warnings": device_warnings(self._task["cases"]), "processors": entries}
        )

    @classmethod
    def page(cls, summary: Data) -> Page:
        """Return the curves and the distributions."""
        return noisy_report.page(cast(NoisySummary, summary))

    @classmethod
    def tables(cls, summary: Data) -> list[Table]:
        """Return the decay fits and the points."""
        return noisy_report.tables(cast(NoisySummary, summary))
