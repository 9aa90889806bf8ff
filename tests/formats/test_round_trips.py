"""The libraries write the files and draw the shots, and their own state vectors give the XEB."""

import io
import json
from collections import Counter

import cirq
import numpy as np
import pandas as pd
import pytest
import pytket
from braket.circuits import Circuit as BraketCircuit
from braket.circuits.serialization import IRType
from braket.default_simulator import StateVectorSimulator
from braket.tasks import GateModelQuantumTaskResult
from pytket.backends.backendresult import BackendResult
from pytket.circuit import OpType
from pytket.passes import AutoRebase
from pytket.qasm import circuit_to_qasm_str
from pytket.utils import OutcomeArray
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm2, qasm3, qpy
from qiskit.primitives import StatevectorSampler
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import RuntimeEncoder

from planted import qiskit_state
from qbrink import InputError, Processor, load_layout, measure_xeb, random_circuit, read_circuit

QUBITS, DEPTH, SHOTS = 11, 6, 300
BACKWARDS = {"bit_order": "right-to-left"}


def cycles(seed):
    """Yield each cycle's two angles for every qubit, in half turns, and its pairs."""
    rng = np.random.default_rng(seed)
    for cycle in range(DEPTH + 1):
        pairs = [(a, a + 1) for a in range(cycle % 2, QUBITS - 1, 2)] if cycle < DEPTH else []
        yield rng.uniform(0.1, 0.9, (QUBITS, 2)).tolist(), pairs


def numbers(rows):
    return np.asarray(rows, dtype=int) @ (1 << np.arange(QUBITS))[::-1]


def xeb_of(state, rows):
    return 2**QUBITS * np.mean(np.abs(state[numbers(rows)]) ** 2) - 1


def drawn(state):
    chances = np.abs(state) ** 2
    outcomes = np.random.default_rng(0).choice(len(state), SHOTS, p=chances / chances.sum())
    return outcomes[:, None] >> np.arange(QUBITS)[::-1] & 1


def written(save, *arguments, **options):
    save(file := io.BytesIO(), *arguments, **options)
    return file.getvalue()


def cirq_forms(has_one_key):
    qubits = cirq.LineQubit.range(QUBITS) if has_one_key else cirq.GridQubit.rect(1, QUBITS, top=4)
    circuit = cirq.Circuit()
    for angles, pairs in cycles(1):
        turns = [cirq.PhasedXPowGate(exponent=a, phase_exponent=b) for a, b in angles]
        circuit.append(gate.on(qubit) for gate, qubit in zip(turns, qubits, strict=True))
        circuit.append(cirq.FSimGate(1.2, 0.5).on(qubits[a], qubits[b]) for a, b in pairs)
    state = cirq.final_state_vector(circuit, dtype=complex)
    shuffled = np.random.default_rng(0).permutation(QUBITS)
    each = [cirq.measure(qubits[n]) for n in shuffled]
    circuit += cirq.Moment([cirq.measure(*qubits, key="Out")] if has_one_key else each)
    result = cirq.Simulator(seed=0).run(circuit, repetitions=SHOTS)
    keys = ["Out"] if has_one_key else map(str, qubits)
    rows = np.hstack([result.measurements[key] for key in keys])
    samples = {
        "result": result,
        "result JSON": cirq.to_json(result),
        "list of results": cirq.to_json([result]),
        "measurements": result.measurements,
        "records": result.records,
        "records .npz": written(np.savez_compressed, **result.records),
        "DataFrame": result.data,
        "DataFrame CSV": result.data.to_csv(),
        "CSV without an index": result.data.to_csv(index=False, sep=";"),
        "DataFrame JSON": cirq.to_json(result.data),
        "DataFrame records": result.data.to_json(orient="records"),
        "columns q0, q1, q10": pd.DataFrame(rows).add_prefix("q").sort_index(axis=1).to_csv(),
    }
    if has_one_key:
        samples |= {
            "histogram": result.histogram(key="Out"),
            "histogram JSON": json.dumps(result.histogram(key="Out")),
            "histogram as printed": str(result.histogram(key="Out")),
            "counts of a column": result.data["Out"].value_counts(),
            "counts of a column as CSV": result.data["Out"].value_counts().to_csv(),
            "pandas' JSON": result.data.to_json(),
            "records .npy": written(np.save, result.records["Out"]),
            "savetxt": written(np.savetxt, rows),
            "savetxt of numbers": written(np.savetxt, numbers(rows)),
        }
    circuits = {
        "object": circuit,
        "JSON": cirq.to_json(circuit.freeze()),
        "OpenQASM 2": cirq.qasm(circuit),
        "OpenQASM 3": cirq.qasm(circuit, args=cirq.QasmArgs(version="3.0")),
    }
    return circuits, samples, xeb_of(state, rows)


def pytket_forms():
    circuit = pytket.Circuit(QUBITS)
    for angles, pairs in cycles(2):
        for qubit, (a, b) in enumerate(angles):
            circuit.PhasedX(a, b, qubit)
        for pair in pairs:
            circuit.TK2(0.4, 0.2, 0.1, *pair)
    rows = drawn(state := circuit.get_statevector())
    bits = [*circuit.add_c_register("z", 4), *circuit.add_c_register("a", QUBITS - 4)]
    for qubit, bit in zip(circuit.qubits, bits, strict=True):
        circuit.Measure(qubit, bit)
    AutoRebase({OpType.U3, OpType.TK2}).apply(rebased := circuit.copy())
    shots = BackendResult(c_bits=bits, shots=OutcomeArray.from_readouts(rows))
    counts = BackendResult(c_bits=bits, counts=OutcomeArray.from_readouts(rows).counts())
    circuits = {
        "object": circuit,
        "JSON": json.dumps(circuit.to_dict()),
        "hqslib1": circuit_to_qasm_str(circuit, header="hqslib1"),
        "qelib1": circuit_to_qasm_str(rebased),
    }
    samples = {
        "result": shots,
        "result JSON": json.dumps(shots.to_dict()),
        "counts JSON": json.dumps(counts.to_dict(), default=int),
        "get_counts": shots.get_counts(),
        "get_shots": shots.get_shots(),
        "tuples": json.dumps({str(key): n for key, n in shots.get_counts().items()}),
    }
    return circuits, samples, xeb_of(state, rows)


def braket_forms():
    circuit = BraketCircuit()
    for angles, pairs in cycles(3):
        for qubit, (a, b) in enumerate(angles):
            circuit.prx(qubit, np.pi * a, np.pi * b)
        for a, b in pairs:
            circuit.ms(b, a, 0.3, 0.8, 1.1)
    state = circuit.to_unitary()[:, 0]
    order = np.random.default_rng(0).permutation(QUBITS).tolist()
    verbatim = BraketCircuit().add_verbatim_box(circuit).measure(order)
    program = circuit.measure(order).to_ir(IRType.OPENQASM)
    # The simulator takes no seed, so its shots are replaced.
    saved, rows = json.loads(StateVectorSimulator().run(program, shots=1).json()), drawn(state)
    saved["measurements"] = rows[:, saved["measuredQubits"]].tolist()
    saved["taskMetadata"]["shots"] = SHOTS
    result = GateModelQuantumTaskResult.from_string(json.dumps(saved))
    summed = {"measurements": None, "measurementProbabilities": result.measurement_probabilities}
    ascending = {"measurements": rows.tolist(), "measuredQubits": [*range(QUBITS)]}
    frequencies = {str(k): n / SHOTS for k, n in Counter(numbers(rows[:, ::-1]).tolist()).items()}
    circuits = {
        "object": circuit,
        "OpenQASM": program.source,
        "verbatim": verbatim.to_ir(IRType.OPENQASM).source,
        "program JSON": program.json(),
        "result JSON": json.dumps(saved),
    }
    samples = {
        "result": result,
        "result JSON": json.dumps(saved),
        "qubits in another order": json.dumps(saved | ascending),
        "probabilities": json.dumps(saved | summed),
        "counts": json.dumps(result.measurement_counts),
        "IonQ's histogram": json.dumps({"shots": SHOTS, "data": {"histogram": frequencies}}),
    }
    return circuits, samples, xeb_of(state, rows)


def qiskit_forms(has_one_register):
    sizes = {"Out": QUBITS} if has_one_register else {"top": 4, "Rest": 4, "x": 3}
    registers = [ClassicalRegister(size, name) for name, size in sizes.items()]
    circuit = QuantumCircuit(QuantumRegister(QUBITS, "q"), *registers)
    for angles, pairs in cycles(4):
        for qubit, (a, b) in enumerate(angles):
            circuit.r(np.pi * a, np.pi * b, qubit)
        for pair in pairs:
            circuit.cx(*pair)
    state = qiskit_state(circuit)
    circuit.measure(range(QUBITS), range(QUBITS))
    result = StatevectorSampler(seed=0).run([circuit], shots=SHOTS).result()
    joined, data = result[0].join_data(), result[0].data
    rows = joined.to_bool_array(order="little")
    older = AerSimulator().run(circuit, shots=1).result()
    older.results[0].data.counts = {hex(k): n for k, n in joined.get_int_counts().items()}
    by_register = {name: data[name].to_bool_array("little").astype(int) for name in sorted(sizes)}
    shots = [{name: each[n].tolist() for name, each in by_register.items()} for n in range(SHOTS)]
    samples = {
        "result": result,
        "DataBin": data,
        "result JSON": json.dumps(result, cls=RuntimeEncoder, sort_keys=True),
        "BitArray JSON": json.dumps(joined, cls=RuntimeEncoder),
        "BitArrays by register": json.dumps(dict(data.items()), cls=RuntimeEncoder, sort_keys=True),
        "Result": older,
        "Result JSON": json.dumps(older, cls=RuntimeEncoder),
        "to_dict": older.to_dict(),
        "Counts": older.get_counts(),
        "numbers": (json.dumps(joined.get_int_counts()), BACKWARDS),
        "strings by register": ({n: data[n].get_bitstrings() for n in sorted(sizes)}, BACKWARDS),
        ".npz by register": written(np.savez, **by_register),
        "IonQ's shots": json.dumps({"shots": [{"registers": shot} for shot in shots]}),
    }
    if has_one_register:
        samples["counts by register"] = json.dumps({"Out": joined.get_counts()}), BACKWARDS
    circuits = {
        "object": circuit,
        "QPY": written(lambda file: qpy.dump(circuit, file)),
        "OpenQASM 2": qasm2.dumps(circuit),
        "OpenQASM 3": qasm3.dumps(circuit),
    }
    return circuits, samples, xeb_of(state, rows)


LIBRARIES = {
    "Cirq with one key": lambda: cirq_forms(True),
    "Cirq with a key for each qubit": lambda: cirq_forms(False),
    "pytket": pytket_forms,
    "Braket": braket_forms,
    "Qiskit with one register": lambda: qiskit_forms(True),
    "Qiskit with three registers": lambda: qiskit_forms(False),
}


@pytest.mark.parametrize(
    "library",
    [
        pytest.param(name, marks=pytest.mark.slow if name.startswith(("Cirq", "Braket")) else ())
        for name in LIBRARIES
    ],
)
def test_every_form_of_a_circuit_and_of_its_shots_gives_the_librarys_own_xeb(tmp_path, library):
    def source(content, name):
        if not isinstance(content, str | bytes):
            return content
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    circuits, samples, expected = LIBRARIES[library]()
    assert expected > 1
    for circuit_form, content in circuits.items():
        circuit = read_circuit(source(content, circuit_form))
        assert (circuit.depth, circuit.cycle_doubt) == (DEPTH, ""), circuit_form
        for form, given in samples.items():
            shots, options = given if isinstance(given, tuple) else (given, {})
            found = measure_xeb(circuit, source(shots, form), **options)
            assert found.shots == SHOTS, (circuit_form, form)
            assert found.linear_xeb.value == pytest.approx(expected, rel=1e-6), (circuit_form, form)


def test_the_arrays_of_one_file_are_paired_with_circuits_by_name_or_in_order(tmp_path):
    circuits = [random_circuit(Processor(load_layout("chain-11")), 8, seed) for seed in range(3)]
    rows = [drawn(qiskit_state(circuit)) for circuit in circuits]
    expected = [xeb_of(qiskit_state(c), r) for c, r in zip(circuits, rows, strict=True)]
    paths = [tmp_path / f"{name}.qasm" for name in "abd"]
    for path, circuit in zip(paths, circuits, strict=True):
        path.write_text(circuit.to_qasm())
    np.savez(named := tmp_path / "named.npz", d=rows[2], a=rows[0], b=rows[1], e=rows[0])
    np.savez(listed := tmp_path / "listed.npz", *rows)
    for arguments in ((paths, named), (paths, [named] * 3), (circuits, listed)):
        found = measure_xeb(*arguments).per_circuit
        assert [each.linear_xeb.value for each in found] == pytest.approx(expected)
    np.savez(jumbled := tmp_path / "jumbled.npz", c1=rows[0], c10=rows[2], c2=rows[1])
    with pytest.raises(InputError, match="out of order"):
        measure_xeb(circuits, jumbled)
