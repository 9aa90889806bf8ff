import numpy as np
import pytest
from qiskit import QuantumCircuit

import qbrink
from qbrink import InputError, Processor, load_layout, random_circuit, spoof_samples, spoof_xeb


@pytest.mark.parametrize(
    ("gate", "depth", "instances"),
    [
        ("cz", 6, 150),
        pytest.param("sycamore", 4, 1000, marks=pytest.mark.slow),
        pytest.param("ecr", 5, 1000, marks=pytest.mark.slow),
    ],
)
def test_samples_score_as_predicted_over_many_circuits(gate, depth, instances):
    processor, parts = Processor(load_layout("grid-2x4-EFGH"), gate), [[0, 1, 4, 5]]
    circuits = [random_circuit(processor, depth, seed) for seed in range(instances)]
    samples = [spoof_samples(each, parts, 500, seed=seed) for seed, each in enumerate(circuits)]
    measured = qbrink.measure_xeb(circuits, samples).linear_xeb
    predicted = spoof_xeb(processor, depth, parts=parts).xeb.value
    assert abs(measured.value - predicted) < 3 * measured.stderr < predicted / 3
    assert spoof_xeb(circuits[0], parts=parts).xeb.value == pytest.approx(predicted, rel=1e-5)


def test_bits_keep_their_places_and_the_cut_gate_is_gone():
    circuit = QuantumCircuit(4, 5)
    circuit.x(0)
    circuit.cx(0, 1)
    circuit.cx(1, 2)
    circuit.h(3)
    circuit.measure([2, 1, 0, 3], [0, 1, 3, 4])
    assert {*spoof_samples(circuit, [[0, 1]], 50).bitstrings()} == {"01010", "01011"}
    assert {*spoof_samples(circuit, [range(4)], 50).bitstrings()} == {"11010", "11011"}


def test_the_seed_decides_the_shots():
    circuit = random_circuit(Processor(load_layout("chain-8")), 4)
    first, again, other = (spoof_samples(circuit, [[0]], 99, seed=s).packed for s in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_a_part_beyond_the_memory_is_refused():
    circuit = random_circuit(Processor(load_layout("sycamore-53")), 8)
    with pytest.raises(InputError, match=r"a part of 5\d qubits needs"):
        spoof_samples(circuit, [[0]], 10)
