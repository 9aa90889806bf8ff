"""A Hamiltonian's ground state on a device, and its energy from measured bitstrings."""

from dataclasses import dataclass
from typing import Any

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
        energy: From the shots that passed the filters. Its error is theirs alone.
        noiseless_energy: What the same circuits give with no noise and endless shots.
        polynomial_energy: The same with exact time evolution in place of Trotter's formula.
        exact_energy: The ground state's.
        polynomial_fidelity: The ground state's weight in the state that has `polynomial_energy`.
        success_probability: The share of shots that passed.
        scaling: The spectrum's, with the gap and the initial overlap.
        degrees: Each filter's.
        approximation_error: The largest of the filters' errors.
        amplifications: The rounds of amplitude amplification.
        queries: The uses of an evolution in one circuit.
        two_qubit_gates: In one circuit, once it is compiled.
        model_fidelity: The product over its gates of 1 - their depolarizing parameter.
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
    """Filter a state down to the ground state by QETU, and measure its energy.

    As in Sec. 6.7 of Dong's thesis, the filter is placed by a classical solution.

    Args:
        backend: As for `load_device`, or a `Device` with one more qubit for each filter.
        hamiltonian: A `SparsePauliOp` on up to 20 qubits, or a file for `read_hamiltonian`.
        degree: Of each filter.
        accuracy: Or a filter's largest size above the gap, by default 3% of the overlap.
        initial: A product state such as "01+-", by default the bitstring of the least energy.
        filter: "chebyshev", or the thesis's "minimax", which needs a degree.
        multilevel: Whether to halve the spectrum filter by filter, with longer and longer times.
        amplifications: Rounds of amplitude amplification, or "auto".
        trotter_steps: As for `qetu_circuit`.
        trotter_order: Likewise.
        control_free: Likewise.
        shots: In each basis.
        seed: Decides the shots.

    >>> from qbrink import ising_hamiltonian
    >>> found = prepare_ground_state("ideal", ising_hamiltonian(2), degree=10)
    >>> round(found.energy.value, 1), round(found.exact_energy, 3)
    (-8.1, -8.062)
    """
    terms, trotter = checked_terms(hamiltonian), Trotter(trotter_steps, trotter_order, control_free)
    how = degree, accuracy, filter, trotter, multilevel, amplifications
    plan = Preparation(terms, checked_initial(terms, initial), *how)
    device = device_for(backend, len(plan.initial), len(plan.stages))
    return measured_state(device, plan, checked_shots(shots), checked_seed(seed))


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
