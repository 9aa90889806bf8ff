import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import quantum_volume

from qbrink import InputError, load_device
from qbrink.circuits.samples import gathered
from qbrink.devices.calibration.backends import fake_backend

SHOTS = 200_000


def frequencies(samples):
    return (
        np.bincount(gathered(samples, range(samples.bits)), samples.counts, 2**samples.bits)
        / samples.shots
    )


def scrambled(device):
    circuit = QuantumCircuit(3, 3).compose(quantum_volume(3, 4, seed=1))
    circuit.measure([2, 0, 1], range(3))
    return device.compiled(circuit)


def test_a_snapshot_gives_the_counts_of_ibms_own_fake_backend():
    device = load_device("fake_manila", 3)
    circuit = scrambled(device)
    counts = (
        fake_backend("fake_manila")
        .run(device.placed(circuit), shots=SHOTS, seed_simulator=5)
        .result()
        .get_counts()
    )
    expected = [counts[f"{number:03b}"[::-1]] / SHOTS for number in range(8)]
    assert frequencies(device.run([circuit], SHOTS)[0]) == pytest.approx(expected, abs=0.006)


@pytest.mark.parametrize(
    "options",
    [
        {"backend": "ideal"},
        {"backend": "depolarizing", "two_qubit_error": 0.05},
        {"backend": "depolarizing", "two_qubit_error": 0.03, "gates": ["u", "iswap"]},
    ],
)
def test_the_exact_simulator_agrees_with_aer(options):
    devices = [load_device(qubits=3, simulator=name, **options) for name in ("aer", "exact")]
    first, second = (frequencies(each.run([scrambled(each)], SHOTS)[0]) for each in devices)
    assert first == pytest.approx(second, abs=0.006)


@pytest.mark.parametrize("simulator", ["aer", "exact"])
def test_errors_grow_with_the_scale(simulator):
    circuit = QuantumCircuit(2, 2)
    circuit.x(1)
    for _ in range(4):
        circuit.cx(0, 1)
    circuit.measure([0, 1], [0, 1])
    devices = [
        load_device("fake_manila", 2, noise_scale=s, simulator=simulator) for s in (0, 0.5, 1)
    ]
    none, half, whole = (1 - frequencies(each.run([circuit], SHOTS)[0])[1] for each in devices)
    assert (none, half / whole) == (0, pytest.approx(0.5, abs=0.03))


def test_each_circuit_and_seed_has_shots_of_its_own():
    device, circuit = load_device("ideal", 12), QuantumCircuit(12)
    circuit.h(range(12))
    circuit.measure_all()
    runs = [
        each for seed in (1, 2) for each in device.run([device.compiled(circuit)] * 2, 30, seed)
    ]
    assert len({bits for each in runs for bits in each.bitstrings()}) > 110


def test_a_circuit_that_is_not_native_is_refused():
    circuit = QuantumCircuit(3, 1)
    circuit.cx(0, 2)
    with pytest.raises(InputError, match=r"cx on qubits \(0, 2\) is not native"):
        load_device("ideal", 3, coupling="linear").run([circuit], 10)


def test_gates_that_are_not_universal_are_refused():
    with pytest.raises(InputError, match="cannot compile to cx, h"):
        load_device("ideal", 3, gates=["h", "cx"])
