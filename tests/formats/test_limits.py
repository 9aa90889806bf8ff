import base64
import gzip
import io
import json
import pickle
import sys
import tracemalloc
import zipfile
import zlib
from functools import partial

import numpy as np
import pytest
import pytket
from qiskit import QuantumCircuit, qpy

from qbrink import InputError, load_layout, read_circuit, read_samples
from qbrink.campaigns.file import read_campaign
from qbrink.formats.coefficient_text import read_coefficients
from qbrink.studies.registry import STUDIES
from qbrink.workflow.task_file import load_task

task = partial(load_task, memory=None, studies=STUDIES)
samples = partial(read_samples, circuit=4)
READERS = [task, read_campaign, load_layout, read_circuit, samples, read_coefficients]
QASM2 = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[3];\n'
QASM3 = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[3] q;\n'
DEEP = 100_000


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (path := tmp_path / "file").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return path

    return save


def definitions(levels, calls):
    gates = (f"gate g{n + 1} a {{ {f'g{n} a; ' * calls}}}\n" for n in range(1, levels))
    return f"gate g1 a {{ h a; }}\n{''.join(gates)}g{levels} q[0];"


def ibm_result(npy, **more):
    array = {"__value__": base64.b64encode(zlib.compress(npy)).decode()}
    fields = {"c": {"__value__": {"array": array, "num_bits": 4}}}
    result = {"__value__": {"data": {"__value__": {"fields": fields}}}}
    return json.dumps(
        {"__type__": "PrimitiveResult", "__value__": {"pub_results": [result], **more}}
    )


def as_npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def as_qpy(circuit, version=qpy.QPY_VERSION):
    qpy.dump(circuit, file := io.BytesIO(), version=version)
    return file.getvalue()


@pytest.mark.parametrize("read", READERS)
@pytest.mark.parametrize("start", ["", '{"0010": 1, '])
def test_a_huge_file_is_refused(saved, read, start):
    with (path := saved(start)).open("ab") as file:
        file.truncate(2 << 30)
    with pytest.raises(InputError, match=r"is over \d+ MiB|line 1 has over"):
        read(path)


@pytest.mark.parametrize("read", READERS)
def test_an_archive_is_not_unpacked(saved, read):
    with pytest.raises(InputError, match="this is an archive"):
        read(saved(gzip.compress(b"0010\n")))


def npy_header(*shape, kind="|u1"):
    header = {"descr": kind, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file := io.BytesIO(), header)
    return file.getvalue()


def as_zip(members, method=zipfile.ZIP_DEFLATED, declared_size=None):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
        for member in archive.infolist():
            member.file_size = declared_size or member.file_size
    return file.getvalue()


def peak_bytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


ZEROS = npy_header(1 << 23, 4) + bytes(1 << 25)
TOO_LARGE = {
    "one register": (lambda: ibm_result(npy_header(1 << 40, 1)), "over 2 GiB"),
    "empty rows": (lambda: ibm_result(npy_header(1 << 40, 0)), "over 2 GiB"),
    "many results": (
        lambda: f"[{','.join([ibm_result(npy_header(1 << 30, 1))] * 3)}]",
        "over 2 GiB",
    ),
    "many arrays": (
        lambda: as_zip({"a.npy": ZEROS, "b.npy": ZEROS}, declared_size=3 << 29),
        "2 GiB",
    ),
    "false header": (lambda: as_zip({"a.npy": npy_header(1 << 30, 4)}), "more entries than"),
    "empty strings": (lambda: as_zip({"a.npy": npy_header(1 << 40, kind="<U0")}), "more entries"),
    "false size": (lambda: as_zip({"a.npy": ZEROS}, declared_size=200), "damaged|more entries"),
    "bzip2": (lambda: as_zip({"a.npy": ZEROS}, zipfile.ZIP_BZIP2), "an archive"),
    "Cirq's shape": (
        lambda: json.dumps(
            {
                "cirq_type": "ResultDict",
                "records": {"m": {"packed_digits": "00", "binary": True, "shape": [1 << 40, 1, 4]}},
            }
        ),
        "fewer than its shape",
    ),
}


@pytest.mark.parametrize("name", TOO_LARGE)
def test_shots_that_would_unpack_to_too_much_are_refused_unopened(saved, name):
    content, message = TOO_LARGE[name]
    path = saved(content())

    def refused():
        with pytest.raises(InputError, match=message):
            samples(path)

    assert peak_bytes(refused) < 1 << 22


@pytest.mark.parametrize("kind", ["npz", "bit array", "counts"])
def test_memory_grows_in_proportion_to_the_shots(saved, kind):
    def peak(shots):
        numbers = np.random.default_rng(0).integers(16, size=(shots, 1), dtype=np.uint8)
        if kind == "counts":
            path = saved("{" + ",".join(f'"{n:04b}": 1' for n in numbers[::200, 0]) + "}")
        else:
            npy = as_npy(numbers)
            path = saved(as_zip({"a.npy": npy}) if kind == "npz" else ibm_result(npy))
        return peak_bytes(lambda: samples(path))

    assert peak(2_000_000) < 4.5 * peak(500_000)


REFUSED = {
    "TOML lists": (task, "a = " + "[" * DEEP, "nested too deeply"),
    "TOML keys": (task, "a." * DEEP + "a = 1", "nested too deeply"),
    "TOML number": (task, "format = 0x" + "f" * 5000, "too many digits"),
    "invisible space": (task, 'kind =\xa0"ques"', r"There it has '\\xa0"),
    "JSON layout": (load_layout, "[" * DEEP, "nested too deeply"),
    "JSON samples": (samples, "[" * DEEP, "recursion depth"),
    "brackets in a table": (samples, "(" * DEEP, "line 1"),
    "wide shot": (samples, '[{"data": {"c": {"num_bits": 4, "samples": ["0x11"]}}}]', "not fit"),
    "torn array": (samples, b"\x93NUMPY\x01\x00\x04\x00{'a\n", "cannot read this as an array"),
    "degree": (read_coefficients, "0\n" * 2_000_002, "degree is over"),
    "only k": (read_coefficients, "k,c\n0,\n1,\n2,\n", "only column counts"),
    "qsim gates": (read_circuit, "1\n" + "0 h 0\n" * 2_000_001, "over 2,000,000 gates"),
    "doubling 2": (read_circuit, QASM2 + definitions(60, 2), "line 25: .* 2,000,000 gates"),
    "doubling 3": (read_circuit, QASM3 + definitions(60, 2), "line 25: .* 2,000,000 gates"),
    "definitions": (read_circuit, QASM2 + definitions(101, 1), "nested over 100"),
    "boxes": (read_circuit, QASM3 + "box {" * DEEP, "nested over 100"),
    "parentheses": (read_circuit, QASM3 + "rz" + "(" * DEEP, "nested too deeply"),
    "open comments": (read_circuit, QASM2 + "/* " * DEEP, "line 4"),
    "qubits": (read_circuit, QASM2 + "qreg r[2000000];", "line 4: .* 10,000 qubits"),
    "physical qubit": (read_circuit, QASM3 + "h $2000000;", "line 4: .* 10,000 qubits"),
    "bits": (read_circuit, QASM3 + "bit[2000 * 1000] c;", "classical bits"),
    "registers": (read_circuit, QASM2 + "qreg r[9000];" + "h r;" * 300, "2,000,000 gates"),
    "loops": (read_circuit, QASM3 + "for int i in [0:9999] {" * 2 + "h q;}}", "2,000,000 gates"),
    "bare loop": (read_circuit, QASM3 + "for int i in [0:9999999999] h q[0];", "too many gates"),
    "angle": (read_circuit, QASM2 + "gate g(t) a { rz(1/t) a; }\ng(0) q[0];", "line 5: .* zero"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_refusal_names_its_cause(saved, name):
    read, content, message = REFUSED[name]
    with pytest.raises(InputError, match=message):
        read(saved(content))


def test_nesting_within_the_limits_is_read(saved):
    assert read_circuit(saved(QASM2 + definitions(100, 1))).qubits == 3
    assert read_circuit(saved(f"{QASM2}rz{'(' * DEEP}1{')' * DEEP} q[0];")).qubits == 3
    assert read_circuit(saved(f"{QASM3}rz{'(' * 50}1{')' * 50} q[0];")).qubits == 3


@pytest.mark.parametrize(
    "name",
    ["grid-100x100-link-997", "grid-100x100-" + "AB" * 600, "sycamore-100x100-" + "AB" * 600],
    ids=["link", "grid", "sycamore"],
)
def test_a_layout_with_too_many_layers_is_refused(name):
    with pytest.raises(InputError, match="repeats only after"):
        load_layout(name)


def upto(count):
    return f"{{ start = 1, stop = {count}, step = 1 }}"


# None of these files exists, so a task is refused for its size only if that is checked first.
LAYOUTS = f"[[processor]]\nlayout = {[f'{n}.json' for n in range(1001)]}\n"
SWEEPS = {
    "phase-diagram": f"{LAYOUTS}error_per_cycle = {upto(334)}",
    "size-scan": f"{LAYOUTS}error_per_qubit = {upto(500)}\ndepths = [2, 4]",
    "depth-scan": f"{LAYOUTS}noise_scale = {upto(32)}",
    "noisy-circuits": f"{LAYOUTS}gate_error = {upto(10)}\ndepths = {upto(10)}",
    "porter-thomas": f"{LAYOUTS}depth = 100",
    "single-errors": f"{LAYOUTS}depth = 100",
    "contraction-cost": f"{LAYOUTS}depths = {upto(500)}",
    "mps-truncation": f"{LAYOUTS}depths = {upto(10)}\nbonds = {upto(10)}",
    "schmidt-values": f"{LAYOUTS}depths = {upto(100)}\nbonds = 2",
    "entanglement": f"{LAYOUTS}depth = 2\ncuts = {[[n] for n in range(1000)]}",
    "bond-dimension": f"fidelity = 0.1\n{LAYOUTS}depths = {upto(1000)}",
    "ques": f"[[device]]\nbackend = 'none'\nqubits = {upto(101)}\ndegrees = {upto(100)}\n" * 2,
    "haar-convergence": f"coupling = 'full'\nqubits = {upto(3)}\nlayers = {upto(10_000)}",
}


@pytest.mark.parametrize("kind", SWEEPS)
def test_a_large_sweep_is_refused_before_any_work(saved, kind):
    with pytest.raises(InputError, match="over 1,000,000"):
        task(saved(f'kind = "{kind}"\n{SWEEPS[kind]}'))


def test_a_sweep_at_the_limit_is_read(saved):
    table = "layout = ['chain-4', 'chain-4']\ndepth = 10\ninstances = 100_000"
    assert task(saved(f'kind = "porter-thomas"\n[[processor]]\n{table}')).data["cases"]


def test_too_many_ranges_are_refused(saved):
    with pytest.raises(InputError, match="ranges hold over"):
        task(saved('kind = "depth-scan"\n' + f"[[processor]]\ndepths = {upto(10_000)}\n" * 201))


def test_too_many_random_bits_are_refused(saved):
    text = 'kind = "contraction"\nrandom_bitstrings = 100_000_000\n[[processor]]\n'
    with pytest.raises(InputError, match="at most 10,000,000 for 100 bits"):
        task(saved(text + 'layout = "grid-10x10"\ndepth = 2'))


class Talker:
    """Prints when it is unpickled."""

    def __reduce__(self):
        return print, ("was run",)


def pickled_inputs():
    npy = as_npy(np.array([Talker()]))
    np.savez(npz := io.BytesIO(), shots=np.array([Talker()]))
    yield from ((samples, each) for each in (npy, npz.getvalue(), ibm_result(npy)))
    for protocol in (0, 2, 5):
        yield from ((read, pickle.dumps(Talker(), protocol)) for read in READERS)
    circuit = QuantumCircuit(2)
    circuit.unitary(matrix := np.eye(4, dtype=complex), [0, 1])
    for version in (qpy.QPY_COMPATIBILITY_VERSION, qpy.QPY_VERSION):
        content = as_qpy(circuit, version)
        start, size = content.index(b"\x93NUMPY"), len(as_npy(matrix))
        yield read_circuit, content[:start] + npy.ljust(size) + content[start + size :]


def inputs_with_code():
    code = "print('was run')"
    yield from ((read, code) for read in READERS)
    yield from ((read_circuit, f"{start}rz({code}) q[0];") for start in (QASM2, QASM3))
    yield read_circuit, f"1\n0 rz 0 {code}"
    for kind in ("sympy.Add", "sympy.Integer", "sympy.Float", "BooleanHamiltonianGate"):
        fields = {"sympy.Add": {"args": [code]}, "sympy.Integer": {"i": code}}.get(kind) or (
            {"approx": code}
            if kind == "sympy.Float"
            else {"parameter_names": ["a"], "boolean_strs": [code], "theta": 1}
        )
        gate = {"cirq_type": kind} | fields
        if kind.startswith("sympy"):
            gate = {"cirq_type": "XPowGate", "exponent": gate}
        qubits = [{"cirq_type": "LineQubit", "x": 0}]
        operations = [{"cirq_type": "GateOperation", "gate": gate, "qubits": qubits}]
        moments = [{"cirq_type": "Moment", "operations": operations}]
        yield read_circuit, json.dumps({"cirq_type": "Circuit", "moments": moments})
    tket = pytket.Circuit(1).Rz(0.5, 0).to_dict()
    yield read_circuit, json.dumps(tket).replace('"0.5"', json.dumps(code))
    yield read_circuit, f"OPENQASM 3;\nqubit[1] q;\n#pragma braket unitary([[{code}]]) q[0]"
    yield samples, f"{{'0010': {code}}}"
    for keys in (f'gate = "fsim({code}, 0)"', f'depths = "{code}"'):
        table = f'layout = "chain-4"\nerror_per_cycle = 0.1\n{keys}'
        yield task, f'kind = "depth-scan"\n[[processor]]\n{table}'


@pytest.mark.parametrize("inputs", [pickled_inputs, inputs_with_code])
def test_input_is_neither_unpickled_nor_evaluated(saved, capfd, inputs):
    for read, content in inputs():
        with pytest.raises(InputError):
            read(saved(content))
    assert "was run" not in capfd.readouterr().out


def test_a_result_imports_no_module_that_it_names(saved, monkeypatch, tmp_path):
    (tmp_path / "named_by_a_result.py").write_text("class Thing: ...")
    monkeypatch.syspath_prepend(tmp_path)
    named = {"__module__": "named_by_a_result", "__class__": "Thing", "__value__": {}}
    npy = as_npy(np.array([[1]], dtype=np.uint8))
    found = samples(saved(ibm_result(npy, metadata={"__type__": "settings"} | named)))
    assert [*found.bitstrings()] == ["1000"]
    assert "named_by_a_result" not in sys.modules
