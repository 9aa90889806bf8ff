import pytest
from qiskit.quantum_info import SparsePauliOp

import qbrink

EXPECTED = SparsePauliOp.from_sparse_list([("", [], 2), ("ZZ", [0, 1], -0.5), ("Y", [2], 0.125)], 3)
CLEAN = "2 III\n-0.5 ZZI\n0.125 IIY\n"


def read(tmp_path, content):
    path = tmp_path / "h.txt"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return qbrink.read_hamiltonian(path)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.lower().encode("utf-16"),
        CLEAN.replace("\n", "\r\n\r\n").encode("utf-8-sig"),
        "My model\npauli,coefficient\nIII,2\nZZI,-0.5\nIIY,1.25e-1\n,\n",
        '"III";"2"\n"ZZI";"−0,5"\n"IIY";"0,125"  # the field\n',
        "2 I\n-0.5 Z0 Z1\n0.125 Y2",
        "(2+0j) [] +\n-0.5 [Z0 Z1] +\n(0.125+0j) [Y2]",
        "2.0 * III\n- 0.5 * Z_0*Z_1\n+ 0.125 * I I Y",
        CLEAN + "1j XXX\n-1j XXX",
    ],
)
def test_the_same_hamiltonian_written_another_way(tmp_path, content):
    assert read(tmp_path, content) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no terms"),
        (CLEAN + "1 ZZ", "line 4 has 2 letters, but other lines need 3"),
        (CLEAN + "1 ZQI", "line 4: 'ZQI' is not a Pauli string"),
        ("1 ZQI\n" + CLEAN, "line 1: 'ZQI' is not a Pauli string"),
        ("ZZI\n" + CLEAN, "line 1: 'ZZI' is not one coefficient"),
        (CLEAN + "ZZI,1,5", "Use decimal points"),
        (CLEAN + "1 Z0 X0", "two letters on one qubit"),
        (CLEAN + "0.5i XXI", "not Hermitian"),
        (CLEAN + "nan XXI", "must be finite"),
        (CLEAN + "(1.5),XXI", "no plain coefficient"),
        (CLEAN + "#DIV/0!,XXI", "no plain coefficient"),
        ("Sz0 Sz1 0.5\n" + CLEAN, "line 1: .* not a Pauli string"),
        ("0.5*i*XY\n" + CLEAN, "a lone i"),
        ("1 Z999999999", "at most 1,000 qubits"),
    ],
)
def test_bad_files_are_named(tmp_path, content, message):
    with pytest.raises(qbrink.InputError, match=f"h.txt: .*{message}"):
        read(tmp_path, content)
