import math

import cirq
import numpy as np
import pytest
from cirq.experiments.random_quantum_circuit_generation import generate_library_of_2q_circuits
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.quantum_info import random_unitary

import qbrink
from planted import white_noise_counts
from qbrink import InputError, Noise, load_layout, measure_xeb, predict_xeb, read_circuit

SYCAMORE = cirq.FSimGate(math.pi / 2, math.pi / 6)
BASIS = ["cz", "rz", "sx", "x"]
RING = [[(0, 1), (2, 3)], [(1, 2), (0, 3)]]
SPARSE = [[(0, 1)], [(2, 3)], [(0, 2)], [(1, 3)]]


def layered(layers, depth, gate="cz", seed=0):
    """Return random one-qubit gates and these layers in turn, with no barrier."""
    qubits = 1 + max(qubit for layer in layers for pair in layer for qubit in pair)
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(qubits)
    for cycle in range(depth + 1):
        for qubit in range(qubits):
            circuit.u(*rng.uniform(0.2, 3, 3), qubit)
        for pair in layers[cycle % len(layers)] if cycle < depth else ():
            if gate == "haar":
                circuit.unitary(random_unitary(4, rng), pair)
            else:
                getattr(circuit, gate)(*pair)
    return circuit


def native(circuit):
    return transpile(circuit, basis_gates=BASIS, seed_transpiler=0)


def reading(source, **options):
    circuit = read_circuit(source, **options)
    return circuit.depth, bool(circuit.cycle_doubt)


@pytest.fixture
def saved(tmp_path):
    def save(text, name="circuit"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


def test_gates_in_a_row_on_a_pair_share_a_cycle_unless_a_barrier_parts_them():
    circuit = QuantumCircuit(4)
    for _ in range(3):
        circuit.cx(0, 1)
        circuit.h(0)
    circuit.cx(2, 3)
    assert read_circuit(circuit).depth == 1
    circuit.barrier()
    circuit.cx(0, 1)
    assert read_circuit(circuit).depth == 2


@pytest.mark.parametrize("qubits", [2, 4, 8])
def test_a_brickwork_keeps_its_depth_without_barriers_and_in_a_transpilers_order(qubits):
    circuit = QuantumCircuit(qubits)
    for cycle in range(12):
        circuit.u(1, 2, cycle, range(qubits))
        for a in range(cycle % 2 if qubits > 2 else 0, qubits - 1, 2):
            circuit.cz(a, a + 1)
    native = transpile(circuit, basis_gates=BASIS, optimization_level=1)
    assert read_circuit(circuit).depth == read_circuit(native).depth == 12


@pytest.mark.parametrize("gate", [SYCAMORE, cirq.SQRT_ISWAP, cirq.CZ], ids=str)
def test_cirqs_two_qubit_xeb_has_its_own_depth_in_every_form(saved, gate):
    (whole,) = generate_library_of_2q_circuits(1, gate, max_cycle_depth=12, random_state=0)
    for depth in (1, 2, 3, 7, 12):
        circuit = whole[: 2 * depth + 1]
        assert reading(circuit) == (depth, False)
        assert reading(saved(cirq.to_json(circuit))) == (depth, False)
        text = cirq.qasm(circuit)
        assert reading(saved(text)) == (depth, False)
        # Without its comments, or with their blank lines changed, only the structure is left.
        bare = "\n".join(line for line in text.split("\n") if not line.startswith("//"))
        for other in (bare, text.replace("\n\n", "\n"), text.replace("\n", "\n\n")):
            found, is_in_doubt = reading(saved(other))
            assert found == depth or (depth == 1 and is_in_doubt)
            assert reading(saved(other), depth=depth) == (depth, False)


def test_cirqs_export_gives_the_planted_decay_with_no_warning_about_cycles(saved):
    rng, circuits, counts = np.random.default_rng(0), [], []
    for whole in generate_library_of_2q_circuits(6, SYCAMORE, max_cycle_depth=9, random_state=1):
        for depth in (1, 4, 9):
            ideal = np.abs(cirq.final_state_vector(whole[: 2 * depth + 1], dtype=complex)) ** 2
            circuits.append(saved(cirq.qasm(whole[: 2 * depth + 1]), f"c{len(counts)}"))
            counts.append(white_noise_counts(ideal, 0.9**depth, 50_000, rng))
    found = measure_xeb(circuits, counts)
    rate = found.decay.error_per_cycle
    assert abs(rate.value + math.log(0.9)) < 3 * rate.stderr < 0.01
    assert not any("read as" in warning for warning in found.warnings)


@pytest.mark.parametrize("gate", ["cz", "iswap"])
@pytest.mark.parametrize(
    "layers", [RING, load_layout("grid-3x4-ABCD").layers], ids=["ring", "grid"]
)
def test_an_ordinary_circuit_leaves_no_doubt_however_it_is_spelled(saved, layers, gate):
    circuit = layered(layers, 12, gate)
    for source in (circuit, saved(qasm2.dumps(circuit)), native(read_circuit(circuit).to_qiskit())):
        assert reading(source) == (12, False)
    # Two CZ with other gates between them each time could also be two cycles.
    assert reading(native(circuit)) == (12, gate == "iswap")


@pytest.mark.parametrize("gate", ["cz", "iswap"])
def test_transpiled_two_qubit_xeb_is_counted_by_what_repeats(gate):
    for depth in (2, 3, 4, 9):
        spelled = transpile(
            layered([[(0, 1)]], depth, gate), basis_gates=BASIS, optimization_level=1
        )
        assert reading(spelled) == (depth, True)


def test_random_gates_that_a_transpiler_spelled_count_once():
    assert reading(native(layered(RING, 6, "haar"))) == (6, True)
    fenced = read_circuit(layered(RING, 6, "haar")).to_qiskit()
    assert reading(native(fenced)) == (6, False)


@pytest.mark.parametrize("gate", ["cz", "iswap"])
def test_sparse_cycles_are_kept_apart_in_any_order_of_writing(gate):
    circuit = layered(SPARSE, 8, gate)
    for source in (circuit, dag_to_circuit(circuit_to_dag(circuit))):
        assert reading(source) == (8, True)
        assert reading(source, depth=8) == (8, False)
        assert reading(source, depth=4) == (4, False)


def test_cirqs_moments_part_cycles_that_have_no_full_round():
    qubits = cirq.LineQubit.range(4)
    circuit = cirq.Circuit()
    for ((a, b),) in SPARSE:
        circuit += cirq.Moment(cirq.X(qubits[a]) ** 0.5)
        circuit += cirq.Moment(cirq.CZ(qubits[a], qubits[b]))
    assert reading(circuit) == (4, True)
    packed = cirq.Circuit(cirq.Moment(cirq.CZ(qubits[a], qubits[b])) for ((a, b),) in SPARSE[:2])
    packed += cirq.Moment(cirq.CZ(*qubits[1:3]), cirq.H(qubits[0]))
    assert reading(packed) == (2, True)


@pytest.mark.parametrize(
    ("shape", "pattern", "busy"),
    [((1, 5), "STAGGERED", 4), ((2, 2), "ALIGNED", 4), ((2, 3), "ALIGNED", 6)],
)
def test_cycles_that_a_pattern_leaves_empty_are_a_doubt(saved, shape, pattern, busy):
    circuit = cirq.experiments.random_rotations_between_grid_interaction_layers_circuit(
        cirq.GridQubit.rect(*shape),
        8,
        pattern=getattr(cirq.experiments, f"GRID_{pattern}_PATTERN"),
        seed=1,
    )
    for source in (circuit, saved(cirq.qasm(circuit))):
        assert reading(source) == (busy, True)
        assert "would be 8 cycles" in read_circuit(source).cycle_doubt
        assert reading(source, depth=8) == (8, False)


@pytest.mark.parametrize("gate", ["cz", "iswap"])
@pytest.mark.parametrize("has_paulis", [False, True])
def test_a_mirror_counts_both_of_its_middle_layers(gate, has_paulis):
    half = layered(RING, 3, gate)
    mirror = half.copy()
    for qubit, pauli in enumerate("xzyx" if has_paulis else ""):
        getattr(mirror, pauli)(qubit)
    mirror.compose(half.inverse(), inplace=True)
    assert read_circuit(mirror).depth == 6
    assert "were not counted" not in read_circuit(mirror).cycle_doubt
    digital = measure_xeb(mirror, {"0000": 9}, noise=Noise(coupler_errors=0.01)).digital_fidelity
    assert digital == pytest.approx(0.99**12)


def test_a_doubt_reaches_the_user_with_the_depth_taken_and_a_given_depth_ends_it(saved):
    paths = [saved(qasm2.dumps(layered(SPARSE, d)), f"d{d}.qasm") for d in (4, 8)]
    counts = [{"0000": 60, "0101": 60}] * 2
    (warning,) = (w for w in measure_xeb(paths, counts).warnings if "read as" in w)
    assert f"{paths[0]} (read as 4 cycles), {paths[1]} (read as 8 cycles): " in warning
    given = measure_xeb(paths, counts, depth=[2, 4])
    assert [*given.by_depth] == [2, 4]
    assert not any("read as" in w for w in given.warnings)
    assert "read as 4 cycles" in predict_xeb(paths[0], Noise(), phase=False).notes[0]
    with pytest.raises(InputError, match="3 depths for 2 circuit"):
        measure_xeb(paths, counts, depth=[1, 2, 3])


def test_a_depth_that_no_reading_has_is_padded_or_refused():
    merged = native(layered(SPARSE, 8))
    assert reading(merged, depth=8) == (8, True)
    assert reading(read_circuit(layered([[(0, 1)]], 6)), depth=3) == (3, False)
    with pytest.raises(InputError, match=r"depth given is 3, but .* 4 "):
        read_circuit(merged, depth=3)


def test_googles_own_export_has_fourteen_cycles_with_or_without_its_comments(reference_data):
    path = reference_data / "data/sycamore/circuit_n12_m14_s0_e0_pEFGH.qasm"
    assert reading(path) == (14, False)
    assert reading(QuantumCircuit.from_qasm_file(path)) == (14, False)


@pytest.mark.parametrize("layers", [[[(0, 1)], []], [[], [(0, 1)]], [[(0, 1)], [(1, 2)], [], []]])
@pytest.mark.parametrize("basis", [None, ["rz", "sx", "cz"]])
def test_barriers_place_the_cycles_that_have_no_two_qubit_gate(layers, basis):
    drawn = qbrink.random_circuit(qbrink.Processor(qbrink.Layout(3, layers), "cz"), 8)
    source = transpile(drawn.to_qiskit(), basis_gates=basis)
    plain, told = qbrink.read_circuit(source), qbrink.read_circuit(source, depth=8)
    assert (plain.depth, plain.depth_by_barriers, told.cycle_doubt) == (4, 8, "")
    stages = [each.stages[each.targets[:, 1] >= 0].tolist() for each in (told, drawn)]
    assert stages[0] == stages[1]
    assert qbrink.amplitudes(told, ["010"]) == pytest.approx(qbrink.amplitudes(drawn, ["010"]))
