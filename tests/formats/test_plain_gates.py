"""The quick reading of OpenQASM 3, against Qiskit's importer alone."""

import pytest
from qiskit import qasm3, transpile

import qbrink
from qbrink.formats.circuits.qasm.plain_gates import parsed_quickly

HEAD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nbit[3] c;\nqubit[3] q;\n'
BODY = 10 * (
    "rz(-pi/2) q[0];\nsx q[1];\nU(1e-3, 3*pi/4, -.5) q[2];\ncz q[0] , q[2];\nbarrier q;\n"
    "rx(0.25 * pi) q[1];\n"
)
TAIL = "c[0] = measure q[2];\nc[1] = measure q[1];\nc[2] = measure q[0];\n"


def exported(basis, **options):
    processor = qbrink.Processor(qbrink.load_layout("chain-3"), "iswap")
    circuit = qbrink.random_circuit(processor, 5).to_qiskit()
    return qasm3.dumps(transpile(circuit, basis_gates=basis, seed_transpiler=0, **options))


TEXTS = {
    "plain": lambda: HEAD + BODY + TAIL,
    "other statements": lambda: (
        f"{HEAD}reset q;h q;{BODY}ry(1/2) q[0];p(pi*2) q[1];{BODY}h q;{TAIL}"
    ),
    "a parameter": lambda: f"{HEAD}input float a;{BODY}rx(a) q[0];{BODY}c = measure q;",
    "a gate of its own": lambda: (
        "OPENQASM 3.0;gate sx a { U(1, 2, 3) a; }qubit[2] q;" + 60 * "sx q[0];" + "U(1, 0, 0) q[1];"
    ),
    "defined gates": lambda: exported(["rz", "sx", "ecr"]),
    "physical qubits": lambda: exported(["rz", "sx", "cz"], coupling_map=[[4, 2], [2, 3], [0, 1]]),
}


@pytest.mark.parametrize("name", TEXTS)
def test_it_gives_the_importers_circuit_from_a_fraction_of_the_text(name):
    text, lengths = TEXTS[name](), []

    def parse(source):
        lengths.append(source.count(";"))
        return qasm3.loads(source)

    def described(circuit):
        index = circuit.find_bit
        return circuit.num_qubits, [
            (i.name, str(i.params), [index(bit).index for bit in (*i.qubits, *i.clbits)])
            for i in circuit.data
        ]

    assert described(parsed_quickly(text, parse)) == described(qasm3.loads(text))
    assert max(lengths) < text.count(";") / 3


def test_gates_inside_a_loop_are_repeated(tmp_path):
    (file := tmp_path / "a.qasm").write_text(f"{HEAD}for int i in [0:2] {{ x q[0];{BODY} }}{TAIL}")
    assert len(qbrink.read_circuit(file).targets) == 3 * 51


@pytest.mark.parametrize("wrong", ["cz q[1], q[1];", "rz q[0];", "sx q[7];", "tilt(1) q[0];"])
def test_a_wrong_statement_is_named_by_its_line(wrong, tmp_path):
    (file := tmp_path / "a.qasm").write_text(f"{HEAD}{BODY}{wrong}\n{BODY}{TAIL}")
    with pytest.raises(qbrink.InputError, match="line 65: "):
        qbrink.read_circuit(file)
