"""A Hamiltonian's ground state on a device, and its energy from measured bitstrings."""

from dataclasses import dataclass, replace
from typing import Any

from qbrink.benchmarks.method_error import ROUGH_FILTER, beyond_error_bar
from qbrink.benchmarks.on_devices import device_for
from qbrink.benchmarks.qetu.energy import settings_for
from qbrink.benchmarks.qetu.evolution import Trotter
from qbrink.benchmarks.qetu.levels import checked_initial
from qbrink.benchmarks.qetu.parameters import (
    GROUND_STATE,
)
from qbrink.benchmarks.qetu.preparation import Preparation, Scaling
from qbrink.devices.device import Device
from qbrink.devices.simulated.simulators import ideal_probabilities, plain_circuit
from qbrink.formats.hamiltonian_text import checked_terms
from qbrink.support.checks import checked_seed, checked_shots
from qbrink.support.errors import RunError
from qbrink.support.estimate import Estimate, chance_of, sum_of


@dataclass(frozen=True)
class GroundState:
    """The energy of a filtered state, beside the values that show where its error comes from.

    Attributes:
        energy: The energy from the shots that passed the filters. Its error bar is shot noise
            alone.
        noiseless_energy: What the same circuits give with no noise and infinitely many shots.
        polynomial_energy: The noiseless energy with exact time evolution in place of the Trotter
            formula, so that only the filters' error is left.
        exact_energy: The ground-state energy, from a classical solution.
        polynomial_fidelity: The ground state's weight in the state that has `polynomial_energy`.
        success_probability: The fraction of shots that passed the filters.
        scaling: How the spectrum was scaled, with its gap and the initial state's overlap.
        degrees: The degree of each filter.
        approximation_error: The largest of the filters' errors.
        amplifications: The number of rounds of amplitude amplification.
        queries: The number of uses of the time evolution in one circuit.
        two_qubit_gates: The number of two-qubit gates in one compiled circuit.
        model_fidelity: The product of 1 - p over that circuit's gates, where p is a gate's
            depolarizing parameter.
        warnings: What to know before quoting these values.
    """

    energy: Estimate
    noiseless_energy: float
    polynomial_energy: float
    exact_energy: float
    polynomial_fidelity: float
    success_probability: Estimate
    scaling: Scaling
    degrees: tuple[int, ...]
    approximation_error: float
    amplifications: int
    queries: int
    two_qubit_gates: int
    model_fidelity: float
    warnings: tuple[str, ...] = ()


def prepare_ground_state(
    backend: Any,
    hamiltonian: Any,
    *,
    degree: int | None = None,
    accuracy: float | None = None,
    initial: str | None = None,
    filter: str = GROUND_STATE.filter,
    multilevel: bool = GROUND_STATE.multilevel,
    amplifications: int | str = GROUND_STATE.amplifications,
    trotter_steps: int = GROUND_STATE.trotter_steps,
    trotter_order: int = GROUND_STATE.trotter_order,
    control_free: bool = GROUND_STATE.control_free,
    shots: int = GROUND_STATE.shots,
    seed: int = 0,
) -> GroundState:
    """Filter a state down to the ground state on a device, and measure its energy.

    The filter is a polynomial that suppresses the excited states. It is applied by the quantum
    eigenvalue transformation of unitary matrices (QETU), and a shot passes if every ancilla ends in
    0. As in Sec. 6.7 of Dong's thesis, the filter is placed by a classical solution.

    Args:
        backend: A backend or its name, as for `load_device`, or a `Device` with the Hamiltonian's
            qubits and one more for each filter.
        hamiltonian: A `SparsePauliOp` on up to 20 qubits, or a file for `read_hamiltonian`.
        degree: The degree of each filter, which must be even.
        accuracy: The largest size that a filter may have above the gap, which then sets its degree.
            By default it is 3% of |<ground state|initial state>|. Give this or `degree`, not both.
        initial: The initial product state, such as "01+-". By default it is the bitstring of the
            least energy, or if that has too little overlap to run, the one with the most.
        filter: "chebyshev", or the thesis's "minimax", which needs a degree.
        multilevel: Whether to halve the spectrum filter by filter, with longer and longer evolution
            times. Otherwise there is one filter.
        amplifications: The number of rounds of amplitude amplification, or "auto" to bring the
            probability of success as near to 1 as possible.
        trotter_steps: The number of Trotter steps in each use of the evolution. With `multilevel`
            it doubles from each filter to the next.
        trotter_order: The order of the Trotter formula, 1 or 2.
        control_free: Whether an ancilla controls only a few Pauli strings, and not every rotation
            of the evolution.
        shots: The number of shots in each measurement basis.
        seed: The random seed of the shots.

    Returns:
        A `GroundState`, with the measured energy and the values that separate the errors of the
        noise, the Trotter formula and the filter.

    >>> from qbrink import ising_hamiltonian
    >>> found = prepare_ground_state("ideal", ising_hamiltonian(2), degree=10)
    >>> round(found.energy.value, 1), round(found.exact_energy, 3)
    (-8.1, -8.062)
    """
    terms, trotter = checked_terms(hamiltonian), Trotter(trotter_steps, trotter_order, control_free)
    shots = checked_shots(shots)

    def starting(state: str) -> Preparation:
        return Preparation(
            terms=terms,
            initial=state,
            degree=degree,
            accuracy=accuracy,
            filter=filter,
            trotter=trotter,
            multilevel=multilevel,
            amplifications=amplifications,
        )

    plan = starting(checked_initial(terms, initial, lambda s: starting(s).require_enough(shots)))
    device = device_for(backend, len(plan.initial), len(plan.stages))
    found = measured_state(device, plan, shots, checked_seed(seed))
    error = found.noiseless_energy - found.exact_energy
    rough = beyond_error_bar(error, found.energy.stderr, ROUGH_FILTER)
    return replace(found, warnings=device.warnings + rough)


def measured_state(device: Device, plan: Preparation, shots: int, seed: int) -> GroundState:
    """Run a circuit for each basis."""
    plan.require_enough(shots)
    settings = settings_for(plan.terms)
    circuits = [device.compiled(plan.measured_in(each), keep_native=True) for each in settings]
    samples = device.run(circuits, shots, seed)
    found = [setting.measured(own) for setting, own in zip(settings, samples, strict=True)]
    if len(means := [mean for mean, _ in found if mean]) < len(found):
        raise RunError("fewer than two shots passed the filter. Raise shots or the Trotter steps.")
    ideals = (ideal_probabilities(plain_circuit(circuit)) for circuit in circuits)
    weights, levels = plan.filtered / plan.filtered.sum(), plan.levels
    return GroundState(
        energy=sum_of(means),
        noiseless_energy=sum(s.expected(own) for s, own in zip(settings, ideals, strict=True)),
        polynomial_energy=float(weights @ levels.energies),
        exact_energy=levels.ground,
        polynomial_fidelity=float(weights[levels.is_ground].sum()),
        success_probability=chance_of(sum(n for _, n in found), sum(s.shots for s in samples)),
        scaling=plan.scaling,
        degrees=(*(stage.degree for stage in plan.stages),),
        approximation_error=max(stage.error for stage in plan.stages),
        amplifications=plan.rounds,
        queries=plan.queries,
        two_qubit_gates=circuits[0].num_nonlocal_gates(),
        model_fidelity=device.model_fidelity(circuits[0]),
    )
