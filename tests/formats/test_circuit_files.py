import io

import numpy as np
import pytest
from hypothesis import given, strategies as st
from qiskit import QuantumCircuit, qasm2, qasm3, qpy, transpile
from qiskit.circuit import Parameter, ParameterVector
from qiskit.circuit.classical import expr
from qiskit.circuit.library import QFTGate
from qiskit.providers.fake_provider import GenericBackendV2
from scipy.linalg import expm

from planted import all_bitstrings, mixed_circuit, qiskit_state
from qbrink import InputError, amplitudes, read_circuit

QASM2 = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[3];\ncreg c[3];\n'
QASM3 = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[3] q;\nbit[3] c;\n'
QSIM = "3\n0 h 0\n0 x_1_2 1\n1 fs 0 1 0.5 0.25\n2 rz 1 -1.5\n3 cz 1 2\n"
X, Y, Z = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


@pytest.fixture
def state_in(tmp_path):
    def state(content):
        path = tmp_path / "circuit"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return amplitudes(path, all_bitstrings(len(read_circuit(path).measured)))

    return state


def as_qpy(circuits):
    qpy.dump(circuits, file := io.BytesIO())
    return file.getvalue()


def flipped_first():
    circuit = QuantumCircuit(3)
    circuit.x(0)
    return circuit


@pytest.mark.parametrize(
    "content",
    [
        "3\n0 x 0\n",
        "3\n0 x 2\n1 m 2 0 1\n",
        QASM2 + "x q[0];\nmeasure q -> c;",
        QASM2 + "x q[2];\nmeasure q[2] -> c[0];\nmeasure q[0] -> c[1];",
        QASM2.replace("qelib1", "hqslib1") + "U1q(1.0*pi,0.25*pi) q[0];",
        QASM3 + "x q[0];\nc = measure q;",
        'OPENQASM 3;\ninclude "stdgates.inc";\nbit[3] c;\nx $7;\nc[0] = measure $7;',
        QASM3 + "sxdg q[0];\nsxdg q[0];",
        QASM2 + "x q[0];\nmeasure q -> c;\nx q[0];  // Undo the inversion\n",
        as_qpy(flipped_first()),
    ],
)
def test_x_on_qubit_0_is_the_leftmost_bit_in_every_format(state_in, content):
    assert np.abs(state_in(content)) == pytest.approx(np.eye(8)[0b100])


@pytest.mark.parametrize(
    "save", [qasm2.dumps, qasm3.dumps, as_qpy, lambda c: read_circuit(c).to_qasm()]
)
def test_a_saved_circuit_makes_qiskits_state(state_in, save):
    circuit = mixed_circuit(4, 40, 0)
    circuit.sx(0)
    circuit.ccx(2, 0, 3)
    circuit.append(QFTGate(3), [3, 1, 0])
    assert abs(np.vdot(qiskit_state(circuit), state_in(save(circuit)))) == pytest.approx(
        1, abs=1e-8
    )


def test_qsims_gates_are_the_documented_ones(state_in):
    def turn(angle, axis):
        return expm(-0.5j * angle * (np.cos(axis) * X + np.sin(axis) * Y))

    root, hop = np.exp(0.25j * np.pi), (np.kron(X, X) + np.kron(Y, Y)) / 2
    gates = {
        "x_1_2 0": root * turn(np.pi / 2, 0),
        "y_1_2 0": root * turn(np.pi / 2, np.pi / 2),
        "hz_1_2 0": root * turn(np.pi / 2, np.pi / 4),
        "rxy 0 0.3 1.1": turn(1.1, 0.3),
        "rx 0 0.4": expm(-0.2j * X),
        "ry 0 0.4": expm(-0.2j * Y),
        "rz 0 1": expm(-0.5j * Z),
        "t 0": np.diag([1, root]),
        "s 0": np.diag([1, 1j]),
        "is 0 1": expm(0.5j * np.pi * hop),
        "fs 0 1 0.7 0.2": expm(-0.7j * hop) @ np.diag([1, 1, 1, np.exp(-0.2j)]),
        "cp 0 1 0.2": np.diag([1, 1, 1, np.exp(-0.2j)]),
        "cnot 1 0": np.eye(4)[[0, 3, 2, 1]],
        "p 0.5": np.exp(0.5j) * np.eye(4),
    }
    start = "2\n0 rxy 0 0.5 1\n0 rxy 1 2 0.7\n"
    before = np.kron(turn(1, 0.5)[:, 0], turn(0.7, 2)[:, 0])
    for line, matrix in gates.items():
        whole = np.kron(matrix, np.eye(4 // len(matrix)))
        assert state_in(f"{start}1 {line}") == pytest.approx(whole @ before), line


def test_quantinuums_dialect(state_in):
    found = state_in(
        'OPENQASM 2.0;\ninclude "hqslib1.inc";\nqreg q[2];\n'
        "U1q(0.25*pi,0.5*pi) q[0];\nU1q(1,0) q[1];\nRZZ(0.3*pi) q[0],q[1];\nrz(2^3) q[0];\n"
    )
    start = np.kron(expm(-0.125j * np.pi * Y)[:, 0], expm(-0.5j * X)[:, 0])
    later = expm(-0.15j * np.pi * np.kron(Z, Z) - 4j * np.kron(Z, np.eye(2)))
    assert found == pytest.approx(later @ start)


def test_a_files_own_definition_wins_over_qiskits_gate_of_that_name(state_in):
    assert abs(state_in(QASM2 + "gate sx a { x a; }\nsx q[0];")[0b100]) == pytest.approx(1)


def test_a_definitions_parameters_are_bound_in_their_written_order(state_in):
    found = state_in(QASM3 + "gate g(theta, phi) a { ry(theta) a; rx(phi) a; }\ng(0.3, 2) q[2];")
    assert found[:2] == pytest.approx(expm(-1j * X) @ expm(-0.15j * Y)[:, 0])


def test_loops_are_unrolled(state_in):
    found = state_in(QASM3 + "for int i in [1:3] { rx(pi / 3) q[1]; }")
    assert abs(found[0b010]) == pytest.approx(1)


@pytest.mark.parametrize(
    "content",
    [
        QSIM.encode("utf-16"),
        QSIM.encode("utf-16-be"),
        QSIM.replace("\n", "\r\n\r\n").encode("utf-8-sig"),
        QSIM.upper().replace(" ", "\t"),
        QSIM.replace(" ", ","),
        QSIM.replace(" ", ";").replace(".", ","),
        ("Run 7, café\n# comment\n" + QSIM.replace("3\n", "3 # n\ntime gate qubits\n", 1)).encode(
            "cp1252"
        ),
    ],
)
def test_qsim_text_saved_another_way(state_in, content):
    assert state_in(content) == pytest.approx(state_in(QSIM))


def test_qasm_saved_another_way(state_in):
    text = QASM2 + "h q[0];\ncx q[0], q[2];\n"
    other = "My circuit\n\n" + text.replace("\n", " // café\r\n").replace(" q", "\tq")
    assert state_in(other.encode("utf-16")) == pytest.approx(state_in(text))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("2\n\n0 h 0\n1 hh 1\n", "line 4: unknown gate 'hh'"),
        ("2\n0 cz 0 2\n", "line 2: the qubit 2 is out of range"),
        ("2\n0 h -1\n", "line 2: the qubit -1 is out of range"),
        ("2\n0 cz 1 1\n", "line 2: the gate cz needs different qubits"),
        ("2\n0 rz 0\n", r"line 2: the gate rz takes 1 qubit\(s\) and then 1 angle"),
        ("2\n0 rz 0 nan\n", "line 2: the angle 'nan'"),
        ("2\n0 h 0\nh 1\n", "line 3: expected a time and a gate"),
        ("2\n1 h 0\n0 t 0\n", "line 3: qubit 0 already has a gate at the later time"),
        ("2\n0 h 0\n1 m 0\n2 h 0\n", "line 3: this is a mid-circuit measurement"),
        ("0 h 0\n", "line 1: expected from 1 to 10000 qubits"),
        ("", "not a circuit"),
        ("import cirq\n\nCIRCUIT = cirq.Circuit()\n", "Python program.*never runs.*cirq.qasm"),
        ('{"cells": [], "nbformat": 4}', "Jupyter notebook"),
        ("DECLARE ro BIT[1]\nH 0\n", "Quil program"),
        ("H 0\nTICK\nCX 0 1\n", "Stim circuit.*to_qasm"),
        ('{"qubits": 1, "circuit": [{"gate": "h", "target": 0}]}', "IonQ's JSON"),
        ('{"010": 5}', "put it after its circuit"),
        (QASM3 + "input float theta;\nrx(theta) q[0];", "theta has no value.*--parameters"),
        (QASM3 + "#pragma braket noise bit_flip(0.1) q[0]", "line 5: Braket's noise pragma"),
        (QASM3 + "#pragma braket result sample x(q[0])", "line 5: .*another basis"),
        (QASM3 + "#pragma braket unitary([[1, 1], [0, 1]]) q[0]", "line 5: .*unitary matrix"),
        (QASM2 + "h q[0];\n\nfoo q[1];\n", "line 7: .*'foo'"),
        (QASM2 + "h q[3];\n", "line 5: .*out-of-range"),
        (QASM2 + "opaque foo a;\nfoo q[1];\n", "line 6: unknown gate 'foo'"),
        (QASM2 + "h q;\nmeasure q[1] -> c[0];\nh q[0];\nh q[1];\n", "line 6: .*mid-circuit"),
        (QASM2 + "h q[0];\nreset q[0];\n", "line 6: qubit 0 is reset"),
        (QASM2 + "measure q[0] -> c[0];\nif (c == 1) x q[1];\n", "line 6: .*mid-circuit"),
        (QASM3 + "h q[0];\n\nfoo q[1];\nh q[0];", "line 7: .*'foo'"),
        (QASM3 + "h q[0];\nh q[3];\nh q[1];", "line 6: "),
        (QASM3 + "h q[0];\nh q[1]] ;\nh q[1];", "line 6: "),
        (QASM3 + "c[0] = measure q[0];\nh q[0];\n", "line 5: .*mid-circuit"),
        (as_qpy(flipped_first())[:60], "cannot read this QPY"),
        (as_qpy([flipped_first()] * 2), "holds 2 circuits"),
    ],
)
def test_a_bad_circuit_names_its_file_and_line(state_in, tmp_path, content, message):
    with pytest.raises(InputError, match=message) as refusal:
        state_in(content)
    assert str(refusal.value).startswith(str(tmp_path / "circuit"))


def test_a_scheduled_circuit_is_read_without_its_delays(state_in):
    circuit = mixed_circuit(5, 30, 1)
    how = {"scheduling_method": "alap", "initial_layout": range(5), "seed_transpiler": 0}
    native = transpile(circuit, GenericBackendV2(5, seed=0), **how)
    assert native.count_ops()["delay"] > 3
    for text in (qasm2.dumps(native), qasm3.dumps(native)):
        assert abs(np.vdot(qiskit_state(circuit), state_in(text))) == pytest.approx(1)


def test_stretches_are_dropped_and_inputs_bound(tmp_path):
    circuit, angles = QuantumCircuit(2), ParameterVector("θ", 2)
    stretch = circuit.add_stretch("s")
    circuit.ry(angles[1], 0)
    circuit.delay(expr.mul(stretch, 2), 1)
    with circuit.box(duration=stretch):
        circuit.rx(2 * angles[0], 1)
    (path := tmp_path / "circuit.qasm").write_text(qasm3.dumps(circuit), encoding="utf-8")
    expected = np.kron(expm(-0.15j * Y)[:, 0], expm(-0.7j * X)[:, 0])
    for source in (circuit, path):
        bound = read_circuit(source, parameters={"θ[0]": 0.7, "θ[1]": 0.3})
        assert amplitudes(bound, all_bitstrings(2)) == pytest.approx(expected)


def test_a_parameter_needs_a_value():
    circuit = QuantumCircuit(1)
    circuit.rx(Parameter("angle"), 0)
    with pytest.raises(InputError, match="angle has no value"):
        read_circuit(circuit)


@given(
    st.lists(st.sampled_from([*QSIM.split(), "\n", "\n", "m", "#", ",", "1e999", "-"]), max_size=14)
)
def test_jumbled_qsim_text_is_read_or_refused_plainly(tmp_path_factory, words):
    path = tmp_path_factory.getbasetemp() / "jumbled.qsim"
    path.write_text("3\n" + " ".join(words))
    try:
        circuit = read_circuit(path)
    except InputError as error:
        outcome = "line" in str(error)
    else:
        outcome = np.linalg.norm(qiskit_state(circuit)) == pytest.approx(1)
    assert outcome
