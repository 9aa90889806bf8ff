import csv

import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator
from scipy.stats import unitary_group

import qbrink
from qbrink import InputError, Layout, Noise, Processor, RunError, load_layout, spoof_xeb
from qbrink.circuits.gates import as_gate
from qbrink.hardness.spoofing import methods, scoring
from two_copies import spoofed_xeb

SQUARE = Layout(4, [[(0, 1), (3, 2)], [(2, 1), (0, 3)], [(0, 1)]])
GATES = ["cz", "iswap", "sycamore", "sqrt-iswap", "ecr", "cx", "fsim(pi/2, pi)", "fsim(0.3, 2)"]
LOPSIDED = unitary_group.rvs(4, random_state=5)


def on(layout, gate):
    return Processor(load_layout(layout), gate)


@pytest.mark.parametrize("gate", [*GATES, LOPSIDED], ids=[*GATES, "lopsided"])
@pytest.mark.parametrize("parts", [[[0, 1]], [[2]], [[0], [1, 2]]], ids=str)
def test_it_agrees_with_two_density_matrices(gate, parts):
    expected = spoofed_xeb(SQUARE, as_gate(gate).unitary, parts, 5)
    found = spoof_xeb(Processor(SQUARE, gate), 5, parts=parts)
    assert found.xeb.value == pytest.approx(expected, rel=1e-5, abs=1e-13)
    assert (found.method, found.xeb.stderr, found.is_lower_bound) == ("exact", 0, False)


@pytest.mark.parametrize("method", ["exact", "mps"])
def test_the_reference_values_hold(reference_data, method):
    rows = [
        *csv.DictReader((reference_data / "reference/omitted-gates.csv").read_text().splitlines())
    ]
    assert rows
    for row in rows:
        part = [*map(int, row["part"].split())]
        processor = on(row["layout"], row["gate"])
        found = spoof_xeb(processor, int(row["depth"]), parts=[part], method=method)
        assert found.xeb.value == pytest.approx(float(row["xeb"]), rel=1e-4)


@pytest.mark.parametrize("gate", ["cz", "iswap", "ecr", "fsim(pi/2, pi)", "haar"])
def test_the_mps_is_within_its_error_even_with_negative_weights(gate):
    processor, parts = on("grid-3x4-EFGH", gate), [range(7)]
    exact, mps = (spoof_xeb(processor, 6, parts=parts, method=m) for m in ("exact", "mps"))
    assert mps.method == "mps"
    assert abs(mps.xeb.value - exact.xeb.value) < mps.xeb.stderr + 1e-6 * exact.xeb.value
    assert mps.xeb.stderr < 1e-5 * exact.xeb.value


@pytest.mark.slow
@pytest.mark.parametrize(
    ("layout", "gate", "depth"),
    [("grid-4x4-EFGH", "cz", 16), ("chain-16-link-8", "iswap", 32), ("grid-4x4", "iswap", 1)],
)
def test_the_sampler_is_within_its_error(layout, gate, depth):
    processor, parts = on(layout, gate), [range(8)]
    exact = spoof_xeb(processor, depth, parts=parts).xeb.value
    found = spoof_xeb(processor, depth, parts=parts, method="sampled", relative_error=0.03)
    assert found.method == "sampled"
    assert abs(found.xeb.value - exact) < 3 * found.xeb.stderr + 1e-6 * exact
    assert found.xeb.stderr < 0.05 * exact


@pytest.mark.slow
def test_the_sampler_refuses_where_only_strings_that_straddle_the_cut_last():
    processor = on("grid-4x4-ABCDCDAB", "sycamore")
    with pytest.raises(RunError, match="a few walkers"):
        spoof_xeb(processor, 12, parts=[range(8)], method="sampled", budget_seconds=1)


def test_a_method_refuses_what_it_cannot_follow():
    with pytest.raises(RunError, match="negative weight"):
        spoof_xeb(on("grid-3x4", "ecr"), 8, parts=[range(6)], method="sampled")
    pair = Processor(Layout(3, [[(0, 1)], [(1, 2)]]), "ecr")
    assert spoof_xeb(pair, 2, parts=[[1]]).xeb.value < 0
    chain = Processor(Layout(4, [[(0, 1), (2, 3)], [(0, 2), (1, 3)]]), "ecr")
    assert spoof_xeb(chain, 2, parts=[[0, 1]]).xeb.value == pytest.approx(
        spoofed_xeb(chain.layout, chain.gate.unitary, [[0, 1]], 2)
    )
    with pytest.raises(RunError, match="positive XEB"):
        spoof_xeb(chain, 2, parts=[[0, 1]], method="mps")
    with pytest.raises(InputError, match="of memory"):
        spoof_xeb(on("sycamore-53", "iswap"), 8, parts=[range(26)], method="exact")


def failing_on(monkeypatch, is_too_hard):
    def piece_xeb(piece, depth, how):
        if is_too_hard(piece):
            raise RunError("no method converged")
        return methods.piece_xeb(piece, depth, how)

    monkeypatch.setattr(scoring, "piece_xeb", piece_xeb)


def test_auto_falls_back_on_a_marked_lower_bound(monkeypatch):
    processor, parts = on("chain-16-link-8", "iswap"), [range(8)]
    exact = spoof_xeb(processor, 32, parts=parts).xeb.value
    failing_on(monkeypatch, lambda piece: len(piece.qubits) > 8)
    found = spoof_xeb(processor, 32, parts=parts)
    assert found.is_lower_bound
    assert exact / 2 < found.xeb.value < 0.9 * exact
    assert "straddle a cut" in found.notes[0]
    failing_on(monkeypatch, lambda piece: True)
    with pytest.raises(RunError):
        spoof_xeb(processor, 32, parts=parts)


@pytest.mark.parametrize("gate", ["ecr", "fsim(pi/2, pi)"])
def test_auto_brackets_negative_weights(monkeypatch, gate):
    processor, parts = on("grid-4x4-EFGH", gate), [range(8)]
    exact = spoof_xeb(processor, 7, parts=parts).xeb.value
    failing_on(monkeypatch, lambda piece: piece.damping.is_signed)
    found = spoof_xeb(processor, 7, parts=parts)
    assert found.xeb.low < exact < found.xeb.high < 3 * exact
    assert "negative weights" in found.notes[-1]


def test_a_tiny_xeb_keeps_its_digits_and_a_vanishing_one_is_zero():
    pair = Processor(Layout(4, [[(0, 1), (2, 3)], [(0, 2), (1, 3)]]), "cz")
    exact, mps = (spoof_xeb(pair, 100, parts=[[0, 1]], method=m).xeb for m in ("exact", "mps"))
    assert 0 < exact.value == pytest.approx(mps.value, rel=1e-4, abs=0)
    assert exact.value < 1e-25
    assert spoof_xeb(Processor(pair.layout, "haar"), 4, parts=[[0, 1]]).xeb.value == 0


def test_the_device_is_set_beside_the_attacker():
    processor, noise = on("grid-3x4", "cz"), Noise(coupler_errors=0.01, readout_errors=0.02)
    found = spoof_xeb(processor, 12, parts=[[0, 1]], noise=noise)
    device = qbrink.average_xeb(processor, noise, 12).xeb[0]
    assert found.device_xeb.value == pytest.approx(device)
    assert found.share_of_device.value == pytest.approx(found.xeb.value / device)
    assert spoof_xeb(processor, 12, parts=[[0, 1]]).share_of_device is None


def test_a_circuit_keeps_its_numbers_and_the_gates_between_its_cnots():
    circuit = QuantumCircuit(5, 3)
    for a, b in [(1, 3), (3, 4), (1, 3)]:
        circuit.cx(a, b)
        circuit.ry(0.7, a)
        circuit.rz(1.1, b)
        circuit.cx(a, b)
    circuit.measure([1, 3, 4], range(3))
    read = qbrink.read_circuit(circuit, depth=3)
    found = spoof_xeb(read, parts=[[1]], noise=Noise(qubit_errors=[0, 0.1, 0, 0, 0]))
    assert (found.parts, found.qubits, found.omitted_gates) == (((1,), (3, 4)), 3, 2)
    gate, kept = QuantumCircuit(2), QuantumCircuit(2)
    kept.ry(0.7, 1)
    kept.rz(1.1, 0)
    gate.cx(1, 0)
    gate.compose(kept, inplace=True)
    gate.cx(1, 0)
    undone = Operator(gate.compose(kept.inverse())).data
    expected = spoofed_xeb(Layout(3, [[(0, 1)], [(1, 2)]]), undone, [[0]], 3)
    assert found.xeb.value == pytest.approx(expected, rel=1e-5)
    with pytest.raises(InputError, match=r"not in use\. Choose from 1, 3, 4"):
        spoof_xeb(read, parts=[[2]])


def test_a_rest_that_is_too_large_is_scored_with_a_note():
    found = spoof_xeb(on("chain-12", "cz"), 8, parts=[[0, 1]], max_part_qubits=4)
    assert "other 10 qubits count as one part" in found.notes[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"parts": []}, "a part is empty"),
        ({"parts": [[0], []]}, "a part is empty"),
        ({"parts": [0, 1]}, "list of parts"),
        ({"parts": [[12]]}, "out of range.* 0 to 11"),
        ({"parts": [[-1]]}, "out of range"),
        ({"parts": [[0.5]]}, "out of range"),
        ({"parts": [[True]]}, "out of range"),
        ({"parts": [[1, 1]]}, "listed twice"),
        ({"parts": [[1], [2, 1]]}, "listed twice"),
        ({"parts": [range(12)]}, "all 12 qubits"),
        ({"parts": [range(5)], "max_part_qubits": 4}, "5 qubits is too large"),
        ({"max_part_qubits": 0}, "max_part_qubits must be"),
        ({"depth": None}, "needs a depth"),
        ({"depth": 0}, "depth must be"),
        ({"method": "dense"}, "unknown method"),
        ({"noise": 0.1}, "expected a Noise"),
        ({"noise": Noise(qubit_errors=[0.1])}, "has 1 values"),
        ({"source": Processor(SQUARE, one_qubit_gates="discrete")}, "discrete"),
        ({"source": on("all-to-all-8", "cz")}, "random pairing"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        spoof_xeb(**{"source": on("chain-12", "cz"), "depth": 4} | arguments)
