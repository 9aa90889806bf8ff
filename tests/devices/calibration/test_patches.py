import math
import subprocess
import sys
from itertools import combinations

import networkx as nx
import pytest
from qiskit.quantum_info import process_fidelity
from qiskit_aer.noise import depolarizing_error, thermal_relaxation_error

from qbrink import InputError, best_patch, load_layout
from qbrink.devices.calibration import patches
from qbrink.devices.calibration.backends import fake_backend
from qbrink.devices.calibration.model import QubitCalibration, calibration_of


def pauli_error_in_aer(infidelity, qubits):
    channel = depolarizing_error(infidelity / (1 - 2**-qubits), qubits).to_quantumchannel()
    return 1 - process_fidelity(channel)


def test_a_patch_carries_the_backends_errors_as_pauli_errors():
    backend = fake_backend("fake_fez")
    patch, target = best_patch(backend, 12), backend.target
    assert patch.processor.gate.name == "cz"
    for index, qubit in enumerate(patch.physical_qubits):
        pulse = pauli_error_in_aer(target["sx"][(qubit,)].error, 1)
        assert patch.noise.qubit_errors[index] == pytest.approx(2 * pulse)
        assert patch.noise.readout_errors[index] == target["measure"][(qubit,)].error
    assert set(patch.noise.coupler_errors) == set(patch.processor.layout.couplers)
    for (a, b), error in patch.noise.coupler_errors.items():
        reported = target["cz"][patch.physical_qubits[a], patch.physical_qubits[b]].error
        assert error == pytest.approx(pauli_error_in_aer(reported, 2))


@pytest.mark.parametrize(("t1", "t2"), [(100e-6, 60e-6), (50e-6, 300e-6)])
def test_idle_error_is_that_of_aers_relaxation(t1, t2):
    channel = thermal_relaxation_error(t1, min(t2, 2 * t1), 5e-7).to_quantumchannel()
    expected = 1 - process_fidelity(channel)
    assert QubitCalibration(0, 0, t1, t2).idle_error(5e-7) == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "qubits"),
    [("fake_torino", 100), ("fake_sherbrooke", 60), ("fake_miami", 20), ("fake_cairo", 15)],
)
def test_a_patch_is_connected_by_working_couplers(name, qubits):
    patch = best_patch(name, qubits)
    layout = patch.processor.layout
    graph = nx.Graph(layout.couplers)
    assert (len(graph), nx.is_connected(graph)) == (qubits, True)
    assert len(layout.layers) == max(degree for _, degree in graph.degree)
    assert max(patch.noise.coupler_errors.values()) < 0.9


@pytest.mark.parametrize("name", ["fake_fez", "fake_miami", "fake_manhattan", "fake_manila"])
def test_without_a_size_the_patch_is_the_largest_working_piece(name, monkeypatch):
    monkeypatch.setattr(patches, "_BEAM_WIDTH", 0)  # Any search would now fail.
    backend = fake_backend(name)
    working = nx.Graph(list(calibration_of(backend).couplers))
    piece = max(nx.connected_components(working), key=len)
    wired = nx.Graph(list(backend.coupling_map.get_edges()))
    broken = nx.difference(wired.subgraph(piece), working.subgraph(piece))

    patch = best_patch(backend)
    assert patch.physical_qubits == tuple(sorted(piece))
    assert patch.left_out_qubits == tuple(sorted(set(wired) - piece))
    assert patch.broken_couplers == tuple(sorted(tuple(sorted(pair)) for pair in broken.edges))
    assert best_patch(backend, len(piece)) == patch
    assert load_layout(name) == patch.processor.layout


def test_a_smaller_patch_lists_no_qubits_as_left_out():
    assert best_patch("fake_cairo").left_out_qubits
    assert not best_patch("fake_cairo", 5).left_out_qubits


@pytest.mark.parametrize(("worse", "better"), [((0, 1), (3, 4)), ((3, 4), (0, 1))])
def test_of_two_equal_pieces_the_better_is_taken(worse, better):
    backend = fake_backend("fake_manila")
    backend.target["measure"][(2,)].error = 0.5
    backend.target["measure"][(worse[0],)].error = 0.4
    patch = best_patch(backend)
    assert (patch.physical_qubits, set(patch.left_out_qubits)) == (better, {2, *worse})


def test_a_patch_with_odd_loops_is_layered():
    layout = best_patch("fake_yorktown", 5).processor.layout
    assert sum(map(len, layout.layers)) == len(layout.couplers) == 6


@pytest.mark.parametrize("qubits", [3, 6])
def test_no_connected_set_beats_the_patch(qubits):
    backend = fake_backend("fake_guadalupe")
    calibration = calibration_of(backend)
    graph = nx.Graph(list(calibration.couplers))

    def fidelity(chosen):
        own = [calibration.qubits[q] for q in chosen]
        joins = [calibration.couplers[min(e), max(e)] for e in graph.subgraph(chosen).edges]
        on_qubits = math.prod((1 - q.gate_error) ** 24 * (1 - q.readout_error) for q in own)
        return on_qubits * math.prod((1 - join.error) ** 8 for join in joins)

    sets = [s for s in combinations(sorted(graph), qubits) if nx.is_connected(graph.subgraph(s))]
    assert best_patch(backend, qubits).physical_qubits == max(sets, key=fidelity)


@pytest.mark.slow
def test_another_process_finds_the_same_patch():
    program = "import qbrink; print(qbrink.best_patch('fake_miami', 24))"
    printed = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert printed.stdout.strip() == str(best_patch("fake_miami", 24))


@pytest.mark.parametrize(
    ("name", "qubits", "message"),
    [
        ("fake_kyoto", 4, "no working coupler"),
        ("fake_armonk", None, "no working coupler"),
        ("fake_manila", 6, "at most 5 qubits"),
        (dict, 4, "is no backend"),
        ("fake_fes", 4, "Did you mean 'fake_fez'"),
    ],
)
def test_impossible_patches_are_refused(name, qubits, message):
    with pytest.raises(InputError, match=message):
        best_patch(name, qubits)
