"""The units that find what a size and depth cost a classical computer."""

import math
from collections.abc import Mapping
from typing import Any

from qbrink.circuits.circuit import Circuit, two_qubit_gates
from qbrink.circuits.ensembles import random_circuit
from qbrink.circuits.processor import gate_on, processor_from_data, processor_to_data
from qbrink.hardness.contraction.plain_costs import TRIALS, log10_by_qubits, log10_by_state_vector
from qbrink.hardness.contraction.plan import ContractionPlan
from qbrink.hardness.contraction.request import checked_request
from qbrink.hardness.mps.clifford import nearest_clifford
from qbrink.hardness.mps.entanglement import LEAST_FIDELITY, MIDDLE_CYCLES
from qbrink.studies.averages.cases import Case
from qbrink.studies.hardness.bond_dimension import BOND
from qbrink.studies.hardness.cut_families import CLIFFORD_SECONDS
from qbrink.support.errors import InputError
from qbrink.support.json_data import Data
from qbrink.sweep.unit import Method, Unit
from qbrink.workflow.limits import WORKING_BYTES

SEARCH_SECONDS, CLIFFORD_INSTANCES = 3, 100
MOST_UNSEARCHED_QUBITS = 24

# A glance only says where to search in earnest, and fills the table at the other depths.
GLANCE_SECONDS, _GLANCE_TRIALS = 0.1, 64
# With more, the network takes seconds to build, and a glance does no better than qubit by qubit.
_MOST_GLANCED_GATES = 1000
SEARCH_BYTES = 1 << 30


def one_amplitude(circuit: Circuit, seconds: float, seed: int) -> ContractionPlan:
    """Search for the cheapest contraction of one amplitude, with no limit on memory."""
    from qbrink.hardness.contraction.searching import Effort, options_for, searched

    request = checked_request(None, None, None, None, None)
    return searched(request, options_for(circuit, request), Effort(seconds, seed))


def log10_cost(plan: ContractionPlan) -> float:
    """Return log10 of a plan's multiply-adds."""
    return math.log10(max(1, plan.multiply_adds))


def _cost(parameters: Mapping[str, Any], seed: int) -> Data:
    circuit = random_circuit(
        processor_from_data(parameters["processor"]), parameters["depth"], seed
    )
    costs = [log10_by_state_vector(circuit)]
    if circuit.qubits <= MOST_UNSEARCHED_QUBITS:
        return {"log10_multiply_adds": costs[0]}
    costs.append(log10_by_qubits(circuit, seed, parameters.get("trials", TRIALS)))
    if parameters["seconds"] > GLANCE_SECONDS or two_qubit_gates(circuit) <= _MOST_GLANCED_GATES:
        costs.append(log10_cost(one_amplitude(circuit, parameters["seconds"], seed)))
    return {"log10_multiply_adds": min(costs)}


_COST = Method("amplitude-cost", 1, _cost)


def cost_unit(case: Case, depth: int, is_glance: bool = False) -> Unit:
    """Return the unit that gives the multiply-adds of one amplitude."""
    processor, is_searched = case.processor, case.processor.layout.qubits > MOST_UNSEARCHED_QUBITS
    effort: Data = {"seconds": SEARCH_SECONDS}
    if is_glance and is_searched:
        effort = {"seconds": GLANCE_SECONDS, "trials": _GLANCE_TRIALS}
    return Unit(
        _COST,
        {"processor": processor_to_data(processor), "depth": depth} | effort,
        f"{case.layout_name}, {depth} cycles, contraction",
        task_seed=case.seed,
        memory_bytes=SEARCH_BYTES,
        seconds=2 * effort["seconds"] if is_searched else 0.01,
    )


def bond_unit(case: Case, depth: int) -> Unit | None:
    """Return the unit that gives the bond for the device's own fidelity, if its gates allow."""
    processor = case.processor
    try:
        for gate in {gate_on(processor, pair) for pair in processor.layout.couplers}:
            nearest_clifford(gate)
    except InputError:
        return None
    # Rounded, since the last digits vary between machines and would change the unit's id.
    fidelity = float(f"{math.exp(case.at_level(1.0).ln_digital_fidelity(depth)):.3g}")
    arguments = {"cut": "best", "instances": CLIFFORD_INSTANCES, "middle_cycles": MIDDLE_CYCLES}
    arguments["fidelity"] = max(fidelity, LEAST_FIDELITY)
    parameters = {"processor": processor_to_data(processor), "depth": depth, "arguments": arguments}
    seconds = CLIFFORD_SECONDS * processor.layout.qubits * depth * CLIFFORD_INSTANCES
    label = f"{case.layout_name}, {depth} cycles, bond"
    return Unit(
        BOND, parameters, label, task_seed=case.seed, memory_bytes=WORKING_BYTES, seconds=seconds
    )
