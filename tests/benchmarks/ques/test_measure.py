import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator
from qiskit_ibm_runtime.utils import validate_isa_circuits
from scipy.linalg import expm

import qbrink
from commands import answer
from qbrink import InputError, load_device, measure_ques, ques_circuits
from qbrink.benchmarks.ques.qsvt import qsvt_circuit
from qbrink.benchmarks.ques.scores import Tally, ques_of, tally_of
from qbrink.benchmarks.unitaries import random_unitary
from qbrink.circuits.samples import samples_of
from qbrink.devices.calibration.backends import fake_backend
from qbrink.devices.simulated.targets import couplers_of

DEVICES = {
    "u and cx": ("ideal", {}),
    "cz on a line": ("ideal", {"coupling": "linear", "gates": ["rz", "sx", "cz"]}),
    "iswap": ("ideal", {"coupling": [(0, 2), (1, 2)], "gates": ["rx", "rz", "iswap"]}),
    "rxx": ("ideal", {"gates": ["r", "rxx"]}),
    "ecr one way": ("fake_sherbrooke", {}),
    "u1, u2, u3": ("fake_burlington", {}),
}


def matrix_of(circuit):
    return Operator(circuit.remove_final_measurements(inplace=False).reverse_bits()).data


@pytest.mark.parametrize("name", DEVICES)
@pytest.mark.parametrize(
    ("unitary", "degree", "twirl"), [("quantum-volume", 6, False), ("layers", 8, True)]
)
def test_the_circuit_is_the_evolution_in_native_gates(name, unitary, degree, twirl):
    device, rng = load_device(DEVICES[name][0], 3, **DEVICES[name][1]), np.random.default_rng(0)
    native = device.compiled(random_unitary(unitary, 3, device.couplers, 6, rng))
    phases = qbrink.evolution_phases(1.5, degree=degree)
    circuit = qsvt_circuit(native, phases, device.target, rng if twirl and name != "rxx" else None)
    device.require_native(circuit)
    assert circuit.num_nonlocal_gates() == degree * native.num_nonlocal_gates()
    block = matrix_of(QuantumCircuit(3).compose(native))[:4, :4]
    missed = matrix_of(circuit)[:4, :4] - expm(-1.5j * block.conj().T @ block)
    assert np.linalg.norm(missed, 2) <= phases.max_error < 0.005


@pytest.mark.slow
@pytest.mark.parametrize("twirl", [False, True])
@pytest.mark.parametrize("backend", ["fake_manila", "fake_sherbrooke"])
def test_u_and_its_inverse_have_not_cancelled(backend, twirl):
    [circuit] = ques_circuits(backend, 3, 6, instances=1, unitary="layers", layers=12, twirl=twirl)
    validate_isa_circuits([circuit], fake_backend(backend).target)
    assert circuit.num_nonlocal_gates() == pytest.approx(6 * 12, abs=6 * 2)
    low, high = (ques_circuits(backend, 3, d, instances=1, twirl=twirl)[0] for d in (2, 8))
    assert high.num_nonlocal_gates() == 4 * low.num_nonlocal_gates() >= 8 * 12


def test_twirling_makes_each_use_of_u_different():
    def blocks(twirl):
        [circuit] = ques_circuits("fake_fez", 2, 6, instances=1, twirl=twirl)
        found = [[]]
        for item in circuit.data:
            found += [[]] * (item.name == "barrier")
            if item.name not in ("barrier", "measure"):
                found[-1].append((item.name, item.qubits, *item.params))
        return {tuple(block[:-1]) for block in found[1:7]}

    assert (len(blocks(False)), len(blocks(True))) == (2, 6)


@pytest.mark.slow
def test_a_hundred_qubits_are_built_for_a_large_backend_without_simulation():
    backend = fake_backend("fake_fez")
    device = load_device(backend, 101)
    [circuit] = ques_circuits(device, 100, 4, instances=1, unitary="layers", layers=20)
    validate_isa_circuits([circuit], backend.target)
    assert (circuit.num_qubits, circuit.num_clbits) == (156, 101)
    assert circuit.num_nonlocal_gates() > 0.9 * 4 * 505
    pairs = {
        tuple(circuit.find_bit(q).index for q in i.qubits) for i in circuit.data if i.name == "cz"
    }
    assert max(backend.target["cz"][pair].error for pair in pairs) < 1
    with pytest.raises(InputError, match="simulating 101 qubits"):
        measure_ques(device, 100, 4)


@pytest.mark.parametrize("coupling", ["linear", "rectangular", "full"])
@pytest.mark.parametrize(("qubits", "layers"), [(2, 7), (8, 140), (9, 5)])
def test_algorithm_1_has_its_gate_counts_on_the_couplers(coupling, qubits, layers):
    couplers = couplers_of(coupling, qubits)
    circuit = random_unitary("layers", qubits, couplers, layers, np.random.default_rng(0))
    assert circuit.count_ops() == {"u": -(-qubits * layers // 2), "cx": -(-qubits * layers // 4)}
    pairs = {
        tuple(sorted(circuit.find_bit(q).index for q in i.qubits))
        for i in circuit.data
        if i.name == "cx"
    }
    assert pairs <= set(couplers)


def test_a_corner_of_table_5_is_reproduced():
    device = load_device(
        "depolarizing", 8, two_qubit_error=4e-4, coupling="linear", simulator="exact"
    )
    found = measure_ques(device, 7, 6, instances=8, shots=10**6, unitary="layers")
    assert found.two_qubit_gates == 6 * 280
    assert found.model_fidelity == pytest.approx(
        (1 - 4e-5) ** (6 * 561) * (1 - 4e-4) ** 1680, rel=1e-4
    )
    assert found.fidelity.value == pytest.approx(0.52, abs=0.05)
    assert found.sxes_fidelity.value == pytest.approx(0.45, abs=0.05)


def test_both_fidelities_recover_a_planted_global_depolarization():
    rng, covered = np.random.default_rng(0), np.zeros(2)
    for _ in range(200):
        tallies = []
        for _ in range(8):
            ideal = np.append(rng.dirichlet(np.ones(32)), np.zeros(32))
            counts = rng.multinomial(300, 0.4 * ideal + 0.6 / 64)
            tallies.append(tally_of(samples_of(counts, [True] * 6), 0, 1, ideal))
        found = ques_of(tallies, 0)
        covered += [each.low < 0.4 < each.high for each in (found.fidelity, found.sxes_fidelity)]
    assert covered.min() >= 182


def test_a_run_with_no_failure_still_has_an_interval():
    found = ques_of([Tally(100, 100, 0, 1)] * 2, 0.02)
    assert 0.97 < found.ques.low < 0.99 < found.ques.high == 1
    assert found.fidelity_bounds[0] < found.fidelity.low
    assert "Raise the degree" in found.warnings[0]


@pytest.mark.slow
def test_the_command_scores_a_snapshot(tmp_path):
    options = "--backend", "FAKE_manila", "--qubits", 3, "--degree", 4, "--instances", 6
    found = answer("ques", *options, folder=tmp_path)
    assert 0.5 < found["ques_ci95"][0] < found["ques"] < found["ques_ci95"][1] < 0.9
    assert found["fidelity"] == pytest.approx(2 * found["ques"] - 1)
    assert found["ques"] == measure_ques("fake_manila", 3, 4, instances=6).ques.value


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("ideal", 2, 5), "must be even, not 5"),
        (("fake_manilla", 2, 4), "Did you mean 'fake_manila'"),
        (("idael", 2, 4), "Did you mean 'ideal'"),
        (("fake_manila", 5, 4), "5 system qubit.* the ancilla: .* at most 5 qubits"),
        (("fake_kyoto", 2, 4), "no working coupler"),
        (("ibm_fez", 2, 4), "fake_fez"),
        (("depolarizing", 2, 4), "needs a two-qubit error"),
        (("ideal", 2, np.nan), "degree must be"),
    ],
)
def test_bad_requests_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        measure_ques(*arguments)


@pytest.mark.parametrize("backend", ["fake_cairo", "fake_fractional"])
def test_backends_with_several_kinds_of_two_qubit_gate_compile(backend):
    [circuit] = ques_circuits(backend, 3, 2, instances=1, unitary="layers", layers=20, twirl=True)
    validate_isa_circuits([circuit], fake_backend(backend).target)
    assert "rzz" not in circuit.count_ops()


def test_the_error_of_sxes_is_at_least_that_of_its_shots():
    device = load_device("depolarizing", 3, two_qubit_error=1, simulator="exact")
    found = measure_ques(device, 2, 6, instances=2, shots=2000).sxes_fidelity
    assert abs(found.value) < 3 * found.stderr
