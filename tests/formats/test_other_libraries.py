"""Each library's gates against its own simulator, and what is refused of its circuits."""

import inspect
import json
import re
import sys
from pathlib import Path

import cirq
import numpy as np
import pytest
import pytket
import sympy
from braket.circuits import Circuit as BraketCircuit, FreeParameter, Gate, Instruction, gates
from pytket.circuit import CircBox, OpType, Unitary2qBox
from pytket.qasm import circuit_from_qasm_str
from scipy.stats import unitary_group

from planted import all_bitstrings
from qbrink import InputError, amplitudes, read_circuit

ANGLES = [0.3, 1.1, 0.7, 0.4, 0.9]
PRIMITIVES = """
gate myrz(a) q { rz(a) q; }
gate myu1q(a, b) q { rz(-b) q; rx(a) q; rz(b) q; }
gate myzz p, q { cx p, q; rz(pi / 2) q; cx p, q; }
"""
QUBITS = cirq.LineQubit.range(3)


def state_of(source, **options):
    circuit = read_circuit(source, **options)
    return amplitudes(circuit, all_bitstrings(len(circuit.measured)))


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "circuit").write_text(text)
        return tmp_path / "circuit"

    return save


def test_every_gate_of_quantinuums_library_is_pytkets(saved):
    library = (Path(pytket.__file__).parent / "qasm/includes/hqslib1_dev.inc").read_text()
    declared = re.findall(
        r"^(?:gate|opaque) (\w+)(?:\(([^)]*)\))? ([\w, ]+)", library, re.MULTILINE
    )
    start = 'OPENQASM 2.0;\ninclude "hqslib1_dev.inc";\nqreg q[5];\n'
    start += "".join(f"u3({1 + n / 4}, {n}, 0) q[{n}];\n" for n in range(5))
    checked = set()
    for name, angles, qubits in declared:
        if (count := qubits.count(",") + 1) > 5 or name == "Rxxyyzz_zphase":
            continue
        values = ",".join(map(str, ANGLES[: angles.count(",") + 1])) if angles else ""
        targets = ",".join(f"q[{n}]" for n in [3, 1, 4, 0, 2][:count])
        called = f"({values})" if values else ""
        text = f"{start}{name}{called} {targets};\n"
        known = text
        # pytket cannot simulate a definition that rests on Quantinuum's opaque gates, so it is
        # given the definition under another name, on top of the standard gates.
        body = re.search(rf"^gate {name}\b([^{{]*{{[^}}]*}})", library, re.MULTILINE)
        # pytket writes its standard gates under these two names, whose definitions are other gates.
        if body and name not in ("cu3", "c4x"):
            own = re.sub(r"\b(?:Rz|U1q|ZZ)\b", lambda gate: f"my{gate[0].lower()}", body[1])
            known = text.replace(f"\n{name}{called} {targets}", f"\nown{called} {targets}")
            known = known.replace('hqslib1_dev.inc";', f'qelib1.inc";{PRIMITIVES}gate own{own}')
        expected = circuit_from_qasm_str(known).get_statevector()
        assert abs(np.vdot(expected, state_of(saved(text)))) == pytest.approx(1), name
        checked.add(name)
    assert checked > {"Rxxyyzz", "ZZ", "sleep", "order2", "group5", "csdg", "c4x"}
    with pytest.raises(InputError, match=r"line 9: .*come first or last"):
        read_circuit(saved(f"{start}Rxxyyzz_zphase(1,2,3,4,5) q[0],q[1];"))


def braket_start():
    circuit = BraketCircuit()
    for qubit in range(4):
        circuit.ry(qubit, 1 + qubit / 3).rz(qubit, qubit + 0.5)
    return circuit


@pytest.mark.slow
@pytest.mark.parametrize("control", [None, 1])
def test_every_gate_of_braket_has_its_matrix_and_its_phase(control):
    kinds = {
        kind for kind in vars(gates).values() if inspect.isclass(kind) and issubclass(kind, Gate)
    }
    kinds = {kind for kind in kinds if kind.__module__ == gates.__name__}
    kinds -= {gates.Unitary, gates.PulseGate, gates.GPhase}
    assert len(kinds) >= 37
    for kind in kinds:
        gate = kind(*ANGLES[: len(inspect.signature(kind).parameters)])
        step = Instruction(gate, [3, 0, 2][: gate.qubit_count], control=control)
        circuit = braket_start().add(step)
        assert state_of(circuit) == pytest.approx(circuit.to_unitary()[:, 0]), kind


def test_brakets_unitaries_and_free_parameters():
    circuit = braket_start().rx(0, FreeParameter("theta")).gphase(0.4).x(1, power=0.5)
    for targets in ([2], [3, 0], [1, 3, 2]):
        circuit.unitary(targets, unitary_group.rvs(2 ** len(targets), random_state=0))
    expected = circuit.make_bound_circuit({"theta": 0.6}).to_unitary()[:, 0]
    assert state_of(circuit, parameters={"theta": 0.6}) == pytest.approx(expected, abs=1e-7)


def test_cirqs_subcircuits_tags_symbols_and_wide_gates(saved):
    a, b, c = QUBITS
    inner = cirq.FrozenCircuit(cirq.H(b), cirq.CNOT(b, a).with_tags(cirq.VirtualTag()), cirq.T(a))
    circuit = cirq.Circuit(
        cirq.X(a) ** (sympy.Symbol("t") / 2 + 0.1),
        cirq.ry(0.7).on(c),
        cirq.CircuitOperation(inner, repetitions=3).with_qubits(c, b),
        cirq.TOFFOLI(c, a, b),
        cirq.wait(a, nanos=10),
        cirq.MatrixGate(unitary_group.rvs(8, random_state=0)).on(b, c, a),
        cirq.Y(a).controlled_by(c, control_values=[0]),
        cirq.FSimGate(np.pi / 2, np.pi / 6).on(a, b),
        cirq.global_phase_operation(1j),
    )
    expected = cirq.final_state_vector(circuit, param_resolver={"t": 0.6}, dtype=complex)
    data = json.loads(cirq.to_json(circuit))
    data["moments"][-1]["operations"][0]["gate"] = {"cirq_type": "SycamoreGate"}
    for source in (circuit, saved(json.dumps(data))):
        assert state_of(source, parameters={"t": 0.6}) == pytest.approx(expected, abs=1e-7)


def test_cirqs_inverted_measurement_flips_its_bit():
    circuit = cirq.Circuit(
        cirq.X(QUBITS[0]), cirq.measure(*QUBITS, invert_mask=(True, False, True))
    )
    assert abs(state_of(circuit)[0b001]) == pytest.approx(1)


@pytest.mark.parametrize(
    ("operations", "message"),
    [
        ([cirq.depolarize(0.1).on(QUBITS[0])], "not unitary|not read from JSON"),
        ([cirq.measure(QUBITS[0]), cirq.X(QUBITS[0])], "moment 0.*mid-circuit"),
        ([cirq.measure(q, key="k") for q in QUBITS], "'k' is measured twice"),
        ([cirq.IdentityGate(qid_shape=(3,)).on(cirq.LineQid(0, 3))], "3 levels"),
        (
            [cirq.CircuitOperation(cirq.FrozenCircuit(cirq.X(QUBITS[0])), repetitions=10**7)],
            "over 2,000,000 gates",
        ),
    ],
)
def test_what_is_refused_of_cirq(saved, operations, message):
    for source in (circuit := cirq.Circuit(operations), saved(cirq.to_json(circuit))):
        with pytest.raises(InputError, match=message):
            read_circuit(source)


def test_pytkets_boxes_symbols_and_swaps_that_were_left_out(saved):
    circuit = pytket.Circuit(3).H(0).Ry(2 * sympy.Symbol("t"), 1).Rx(0.3, 2).SWAP(0, 1).SWAP(1, 2)
    circuit.add_gate(OpType.NPhasedX, [0.3, 0.1], [0, 1, 2]).CCX(2, 0, 1).add_phase(0.3)
    circuit.add_circbox(CircBox(pytket.Circuit(2).H(1).CX(1, 0).add_phase(0.1)), [2, 0])
    circuit.add_unitary2qbox(Unitary2qBox(unitary_group.rvs(4, random_state=0)), 2, 1)
    circuit.replace_SWAPs()
    assert circuit.has_implicit_wireswaps
    (bound := circuit.copy()).symbol_substitution({sympy.Symbol("t"): 0.2})
    for source in (circuit, saved(json.dumps(circuit.to_dict()))):
        assert state_of(source, parameters={"t": 0.2}) == pytest.approx(bound.get_statevector())
    conditional = pytket.Circuit(2, 1).Measure(0, 0).X(1, condition_bits=[0], condition_value=1)
    with pytest.raises(InputError, match=r"command 1.*is no gate"):
        read_circuit(conditional)


@pytest.mark.parametrize(
    ("library", "text"),
    [
        ("cirq", cirq.to_json(cirq.Circuit(cirq.X(QUBITS[0])))),
        ("pytket", json.dumps(pytket.Circuit(1).X(0).to_dict())),
    ],
    ids=["cirq", "pytket"],
)
def test_a_missing_library_is_named_with_its_extra(saved, monkeypatch, library, text):
    monkeypatch.setitem(sys.modules, library, None)
    for module in ("cirq_json", "from_cirq", "from_pytket"):
        monkeypatch.delitem(sys.modules, f"qbrink.formats.circuits.{module}", raising=False)
    with pytest.raises(InputError, match=rf"pip install '.\[{library}\]'.*OpenQASM"):
        read_circuit(saved(text))
