"""The default initial state, where a symmetry keeps the lowest bitstring from the ground state."""

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

import qbrink
from qbrink.campaigns.benchmarks.registry import benchmark_from

TERMS = [("ZZ", -0.2), ("XX", 1), ("YY", 1), ("ZI", 0.1), ("IZ", 0.1)]
SINGLET_ENERGY = 0.2 - 2


@pytest.mark.parametrize("breaking", [0, 1e-3])
def test_the_singlet_is_found_though_the_lowest_bitstring_misses_it(breaking):
    hamiltonian = SparsePauliOp.from_list([*TERMS, ("XI", breaking)])
    found = qbrink.prepare_ground_state("ideal", hamiltonian, shots=5000)
    assert found.scaling.overlap == pytest.approx(0.5**0.5, abs=1e-3)
    assert found.energy.value == pytest.approx(SINGLET_ENERGY, abs=0.02)
    bisected = qbrink.bisect_energy("ideal", hamiltonian, 1)
    assert bisected.energy == pytest.approx(SINGLET_ENERGY, abs=1)
    with pytest.raises(qbrink.InputError, match="overlap"):
        qbrink.prepare_ground_state("ideal", hamiltonian, initial="11")


def test_a_poor_default_that_can_be_run_is_kept():
    """Stored results have it in their ids."""
    hamiltonian = SparsePauliOp.from_list([*TERMS, ("XI", 0.05)])
    ground = np.linalg.eigh(hamiltonian.to_matrix())[1][:, 0]
    assert qbrink.bisect_energy("oracle", hamiltonian, 0.5).overlap == pytest.approx(abs(ground[3]))


@pytest.mark.parametrize("qubits", [3, 4, pytest.param(11, marks=pytest.mark.slow)])
def test_a_chain_that_conserves_its_spin_starts_in_the_right_sector(qubits):
    bonds = [(p, [q, q + 1], c) for q in range(qubits - 1) for p, c in TERMS[:3]]
    fields = [("Z", [q], 0.01) for q in range(qubits)]
    hamiltonian = SparsePauliOp.from_sparse_list(bonds + fields, qubits)
    energies, vectors = np.linalg.eigh(hamiltonian.to_matrix().real)
    found = qbrink.bisect_energy("oracle", hamiltonian, 0.1)
    assert found.overlap == pytest.approx(abs(vectors[:, 0]).max())
    assert found.energy == pytest.approx(energies[0], abs=0.1)


def test_tasks_and_campaigns_take_the_same_state(tmp_path):
    text = "\n".join(f"{coefficient} {label}" for label, coefficient in TERMS)
    assert benchmark_from({"kind": "qetu", "terms": text}).plans[0].initial == "01"
    for kind, more in (("qetu", ""), ("bisection", "precisions = 1")):
        task = f'kind = "{kind}"\n[[device]]\nbackend = "ideal"\nterms = """{text}"""\n{more}'
        (tmp_path / "task.toml").write_text(task)
        assert qbrink.plan_task(tmp_path / "task.toml").units
