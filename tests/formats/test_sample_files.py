import io
import json
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, strategies as st
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.primitives import StatevectorSampler
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import RuntimeEncoder

from qbrink import InputError, read_samples

COUNTS = {"00010": 2, "11000": 1}


def tally(samples):
    counts = {}
    for bits, count in zip(samples.bitstrings(), samples.counts.tolist(), strict=True):
        counts[bits] = counts.get(bits, 0) + count
    return counts


def as_npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def as_npz(**arrays):
    np.savez_compressed(file := io.BytesIO(), **arrays)
    return file.getvalue()


@pytest.fixture
def read(tmp_path):
    def samples(content, circuit=5, **options):
        path = tmp_path / "samples"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_samples(path, circuit, **options)

    return samples


ORDER_BY_OPTION = [
    "00010\n11000\n00010",
    "\ufeff00010\r\n\r\n11000\r\n00010\r\n",
    "# a run\nMy shots\nbitstring\n00010 \n\t11000 # odd\n00010\n".encode("utf-16"),
    "0 0 0 1 0\n1 1 0 0 0\n0 0 0 1 0\n",
    "q0,q1,q2,q3,q4\n0,0,0,1,0\n1,1,0,0,0\n0,0,0,1,0\n",
    "00010,2\n11000,1\n",
    'Bitstring;Count\n"00010";2\n;\n="11000";1,0\n',
    "count\tstate\n2\t00010\n1\t11000\n",
    ",bitstring,count,probability\n0,00010,2,0.67\n1,11000,1,0.33\n",
    "00010 0.1 -2e-1\n11000 0 0\n00010 0.1 -2e-1\n",
    json.dumps(COUNTS),
    '{"00010": 1, "11000": 1.0, "00010": 1}',
    "# counts\n" + json.dumps({"backend": "mine", "Counts": COUNTS}, indent=1),
    str(COUNTS),
    '{"0 0 0 1 0": 2, "1 1 0 0 0": 1}',
    "[[0, 0, 0, 1, 0], [1, 1, 0, 0, 0], [0, 0, 0, 1, 0]]",
    '["00010", "11000", "00010"]',
    as_npy(np.array([[0, 0, 0, 1, 0], [1, 1, 0, 0, 0], [0, 0, 0, 1, 0]], dtype=bool)),
    as_npy(np.array([2, 24, 2])),
    as_npy(np.array(["00010", "11000", "00010"])),
    as_npy(np.array([[2.0], [24.0], [2.0]])),
    as_npz(shots=[2, 24, 2], depth=12),
    as_npz(outcomes=[2, 24, 2], depth=12),
    as_npz(bitstrings=["00010", "11000"], counts=[2, 1]),
    as_npz(**COUNTS),
    "2\n24\n\n2\n",
    "24,1\n2,2\n",
    "Run 7\nOutcome;Count;Share\n2;2;0,67\n24;1;0,33\nTotal;3;1\n",
    ",count\n2,2\n24,1\n",
    ",0,1,2,3,4\n0,0,0,0,1,0\n1,1,1,0,0,0\n2,0,0,0,1,0\n",
    "a,b,c,d,e\nFalse,False,False,True,False\nTrue,True,False,False,False\n0,0,0,1,0\n",
    "0.0 0.0 0.0 1.0 0.0\n1.0 1.0 0.0 0.0 0.0\n0.0 0.0 0.0 1.0 0.0\n",
    "bits,count\n00010,2\n11000,1\n,3\n",
    "00010\n11000\n00010\nTotal shots: 3\n\n",
    "[2, 24, 2]",
    "Counter({2: 2, 24: 1})",
    '{"meas": {"00010": 2, "11000": 1, "Total": 3}}',
    '{"shots": 3, "probabilities": {"00010": 0.6666667, "11000": 0.3333333}}',
    json.dumps({"counts": [0, 0, 2] + [0] * 21 + [1] + [0] * 7}),
]
ORDER_BY_FORMAT = [
    '{"0x8": 2, "0x3": 1}',
    "0x08,2\n0X3,1\n",
    '{"(0, 0, 0, 1, 0)": 2, "(1, 1, 0, 0, 0)": 1}',
    "{(0, 0, 0, 1, 0): 2, (1, 1, 0, 0, 0): 1}",
    'key,count\n"(0, 0, 0, 1, 0)",2\n"(1, 1, 0, 0, 0)",1\n',
    '{"01 000": 2, "00 011": 1}',
    '{"results": [{"data": {"c": {"samples": ["0x8", "0x3", "0x8"], "num_bits": 5}}}]}',
    "q1,q0,q2,q4,q3\n0,0,0,0,1\n1,1,0,0,0\n0,0,0,0,1\n",
    "# bit5 bit4 bit3 bit2 bit1\n0 1 0 0 0\n0 0 0 1 1\n0 1 0 0 0\n",
    '{"shots": 3, "data": {"histogram": {"8": 0.666666667, "3": 0.333333333}}}',
    '{"backend": "qpu.forte-1", "histogram": {"8": 2, "3": 1}}',
]


@pytest.mark.parametrize("content", ORDER_BY_OPTION)
def test_a_format_with_no_order_of_its_own_follows_the_option(read, content):
    assert tally(read(content)) == COUNTS
    assert tally(read(content, bit_order="right-to-left")) == {
        k[::-1]: v for k, v in COUNTS.items()
    }


@pytest.mark.parametrize("content", ORDER_BY_FORMAT)
def test_a_format_with_an_order_keeps_it(read, content):
    assert tally(read(content)) == tally(read(content, bit_order="right-to-left")) == COUNTS


def test_all_that_qiskit_returns_for_two_registers(read):
    circuit = QuantumCircuit(
        QuantumRegister(12), ClassicalRegister(2, "z"), ClassicalRegister(10, "A")
    )
    circuit.x([0, 3])
    circuit.measure(range(12), range(12))
    result = StatevectorSampler(seed=0).run([circuit], shots=3).result()
    older = AerSimulator().run(circuit, shots=3, seed_simulator=0).result()
    for samples in (
        read(json.dumps(result, cls=RuntimeEncoder), circuit),
        read(json.dumps(older.get_counts()), circuit),
        read(json.dumps(older.to_dict(), default=str), circuit),
        read("key,count\n0000000010 01,3\n", circuit),
        read_samples(result, circuit),
        read_samples(older, circuit),
        read_samples(result[0].join_data(), circuit),
        read_samples(older.get_counts(), circuit),
    ):
        assert tally(samples) == {"100100000000": 3}
    with pytest.raises(InputError, match="does not fit the circuit's registers"):
        read('{"10 0100000000": 3}', circuit)


def test_marks_between_thousands_are_read_inside_quotes(read):
    table = 'bits,count\n00010,"1,200"\n11000,7\n"Total","1,207"\n'
    expected = {"00010": 1200, "11000": 7}
    assert tally(read(table)) == tally(read('{"00010": "1,200", "11000": 7}')) == expected


@pytest.mark.parametrize("unused_first", [False, True])
def test_counts_may_leave_out_an_unused_register(read, unused_first):
    used, unused = ClassicalRegister(3, "meas"), ClassicalRegister(3, "c")
    circuit = QuantumCircuit(QuantumRegister(3), *(unused, used)[:: 1 if unused_first else -1])
    circuit.measure(range(3), used)
    for content in (
        '{"011": 4}',
        '{"0x3": 4}',
        '{"3": 4}',
        '{"c": {"000": 4}, "meas": {"011": 4}}',
    ):
        found = tally(read(content, circuit, bit_order="right-to-left"))
        assert found == {"000110" if unused_first else "110000": 4}


def test_columns_named_after_qubits_follow_the_measurements(read):
    circuit = QuantumCircuit(3, 3)
    circuit.measure([2, 0, 1], [0, 1, 2])
    by_qubit, by_bit = read("q0,q1,q2\n1,0,0\n", circuit), read("c0,c1,c2\n1,0,0\n", circuit)
    assert (tally(by_qubit), tally(by_bit)) == ({"010": 1}, {"100": 1})
    assert "taken as the circuit's qubits" in by_qubit.warnings[0]
    assert not by_bit.warnings


def test_unknown_names_are_refused_for_several_registers(read):
    circuit = QuantumCircuit(
        QuantumRegister(3), ClassicalRegister(2, "a"), ClassicalRegister(1, "b")
    )
    circuit.measure(range(3), range(3))
    assert tally(read("b,a\n1,01\n0,10\n", circuit)) == {"011": 1, "100": 1}
    for content in ('{"y": ["1"], "x": ["01"]}', "y,x\n1,2\n"):
        with pytest.raises(InputError, match="do not match the circuit's registers"):
            read(content, circuit)


def test_an_entry_of_a_file_is_picked_by_name(tmp_path):
    np.savez(path := tmp_path / "all.npz", first=[2, 24, 2], second=[7])
    assert tally(read_samples(f"{path}:first", 5)) == COUNTS
    with pytest.raises(InputError, match="Did you mean 'second'"):
        read_samples(f"{path}:secnd", 5)


@pytest.mark.parametrize("amplitude", ["(0.5-0.25j)", [0.5, -0.25], {"re": 0.5, "im": -0.25}])
def test_amplitudes_as_json_go_alone_or_with_counts(read, amplitude):
    listed = {"11000": amplitude, "00010": "0.1j"}
    alone = read(json.dumps(listed))
    assert (alone.amplitudes.tolist(), alone.shots) == ([0.5 - 0.25j, 0.1j], 2)
    assert "one measured shot" in alone.warnings[0]
    records = [{"bitstring": k, "count": n, "amplitude": listed[k]} for k, n in COUNTS.items()]
    for found in (
        read(json.dumps(COUNTS), amplitudes=listed),
        read(json.dumps(COUNTS), amplitudes=np.array([0.1j, 0.5 - 0.25j])),
        read(json.dumps({"amplitudes": listed, "counts": COUNTS})),
        read(json.dumps(records)),
    ):
        assert (tally(found), found.warnings) == (COUNTS, ())
        assert found.amplitudes.tolist() == [0.1j, 0.5 - 0.25j]
    with pytest.raises(InputError, match=r"no amplitude for 1 of the measured.*'00010'"):
        read(json.dumps(COUNTS), amplitudes={"11000": amplitude})


def test_amplitudes_are_kept(read):
    assert read("bits;re;im\n00010;0,5;-2,5e-1\n").amplitudes.tolist() == [0.5 - 0.25j]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("00010\n\n0001\n", "line 3: '0001' has 4 bits, but the circuit measures 5"),
        ("000100\n", "line 1: '000100' has 6 bits"),
        ("11000,1\n10,2\n", "line 2: .*leading zeros"),
        ("1000,1\n1100,1\n", "line 1: '1000' has 4 bits"),
        ("1000 1\n1100 1\n", "line 1: '1000' has 4 bits"),
        ("bitstring,batch\n00010,0\n", "line 2: cannot tell what follows"),
        ("n,bitstring\n0,00010\n", "line 2: "),
        ("OO1OO,50\n00010,1\n", "line 1: "),
        ("xxxxx,50\n00010,1\n", "line 1: "),
        ('{"counts": {"00010": 3}, "11000": 5}', "'counts' is no bitstring"),
        ("0o010\n00010\n", "line 1: .*more than 0 and 1"),
        ("o0010\n00010\n", "line 1: .*more than 0 and 1"),
        ("00010\ntotal\n", "line 2: "),
        ("00010\n00010 00010\n", "line 2: .*2 field"),
        ("00010,2\n11000\n", "line 2: .*1 field"),
        ("bits,count\n00010,\n", "line 2: .*does not fit the header"),
        ("bits,count\n00010,1,630\n", "line 2: .*does not fit the header"),
        ('bits,count\n00010,"2,000"\n11000,"1,000"\n', "thousands or decimals"),
        ("bits,count\n00010,2\nTotal,3\n", "add up to 2, but their total is given as 3"),
        ('{"00010": 2, "total": 3}', "add up to 2"),
        ('{"10": 2, "11000": 1}', "leading zeros"),
        ('{"2": 2, "32": 1}', "'32' is not a whole number below 2\\^5"),
        ("2\n24\n\n32\n", "line 4: '32' is not a whole number"),
        ("2\n2.4e+01\n2e+01\n", "line 3: .*with all its digits"),
        ("0,2\n1,24\n2,2\n", "could number the rows"),
        ("2,1\n3,0\n2,0\n", "the first has repeats"),
        ('{"m": {"0": 2, "1": 24, "2": 2}}', "could number a DataFrame's rows"),
        ('{"[0, 1], [0, 0, 0]": 5}', "a list for each register"),
        ('{"a": {"01": 3}, "b": {"001": 3}}', "which outcomes came together"),
        ("q0,q1,q10,q2,q3\n0,0,0,1,0\n", "their order is not known"),
        ('{"0": 0.5, "24": 0.5}', "as IonQ gives them.*number of shots"),
        ('{"shots": 3, "histogram": {"0": 0.5, "24": 0.5}}', "not fractions of 3 shots"),
        ('{"00010": "(3+0j)"}', "line 1: .* is no amplitude"),
        ("OPENQASM 2.0;\n", "this is a circuit"),
        ("m=0101, 0011\n", "as Cirq prints it"),
        (b"\x89HDF\r\n", "HDF5 file.*h5py"),
        (as_npz(a=np.zeros((3, 5)), b=np.ones((3, 5))), "several sets.*writing :a"),
        (as_npz(shots=np.zeros((3, 5)))[:-30], "damaged or cut short"),
        (as_npy(np.array([2.0, 2.5])), "row 1, counted from 0"),
        ("00010,-2\n", "line 1: '-2' is no count"),
        ("00010;1.000\n", "line 1: '1.000' is no count"),
        ("00010,0.5\n", "line 1: '0.5' is no count"),
        ("00010,163,0.03\n", "line 1: '163' is no part of an amplitude"),
        ("bits,time\n00010,5\n", "line 2: cannot tell what follows"),
        ("00010,1\n0x3,1\n", "line 2: .*another way"),
        ('{\n"00010": 1,\n"0001": 2\n}', "line 3: '0001' has 4 bits"),
        ('{"0x20": 1}', "line 1: '0x20' has 6 bits"),
        ('{"00010": true}', "True is no count"),
        ('{"00010": 1,\n', "line 2: this is not valid JSON"),
        ('{"results": [{"data": {"c": 5}}]}', "neither counts nor a sampler's result"),
        ('[{"00010": 1}, {"00010": 1}]', "samples of 2 circuit"),
        ("bitstring\n", "no bitstrings"),
        ("{}", "no bitstrings"),
        (as_npy(np.array([[0, 1, 0, 0, 0], [0, 2, 0, 0, 0]])), "row 1, counted from 0"),
        (as_npy(np.array([31, 32])), "row 1, counted from 0"),
        (as_npy(np.zeros((4, 3))), r"shape \(4, 3\)"),
        (as_npy(np.array([{}], dtype=object)), "cannot read this as an array"),
    ],
)
def test_bad_samples_name_their_file_and_line(read, tmp_path, content, message):
    with pytest.raises(InputError, match=message) as refusal:
        read(content)
    assert str(refusal.value).startswith(str(tmp_path / "samples"))


@given(
    st.integers(1, 80).flatmap(
        lambda n: st.dictionaries(
            st.text("01", min_size=n, max_size=n), st.integers(0, 999), min_size=1
        )
    ),
    st.sampled_from([" ", ",", ";", "\t", ", "]),
    st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
)
def test_any_table_of_counts_reads_back(tmp_path_factory, counts, separator, ending):
    path = tmp_path_factory.getbasetemp() / "counts.csv"
    path.write_bytes("".join(f"{k}{separator}{v}{ending}" for k, v in counts.items()).encode())
    assert tally(read_samples(path, len(next(iter(counts))))) == counts


@pytest.mark.slow
def test_a_large_file_is_packed_as_it_is_read_and_its_lines_are_counted(tmp_path):
    bits = np.random.default_rng(0).integers(2, size=(1_000_000, 70), dtype=np.uint8)
    path = tmp_path / "shots.txt"
    path.write_bytes(b"# shots\n" + np.insert(bits + 48, 70, 10, axis=1).tobytes())
    tracemalloc.start()
    samples = read_samples(path, 70)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.array_equal(samples.packed, np.packbits(bits, axis=1))
    assert peak < 0.7 * path.stat().st_size
    with path.open("a") as file:
        file.write("01\n")
    with pytest.raises(InputError, match="line 1000002: "):
        read_samples(path, 70)


@pytest.mark.parametrize(
    ("row", "slip"),
    [
        ("{bits}", "0001"),
        ("{spaced}", "0 0 0 1 2"),
        ("{bits},{count}", "00010,1,2"),
        ("{number}", "32"),
        ('"{bits}";{count}', "00010;-1"),
        ("{bits}\t{part}\t-{part}", "00010 0.1 nan"),
    ],
)
def test_rows_beyond_the_first_are_read_in_bulk_with_the_same_care(read, row, slip):
    keys = [f"{n:05b}" for n in np.random.default_rng(0).integers(32, size=20_000)]
    rows = [
        row.format(bits=bits, spaced=" ".join(bits), number=int(bits, 2), count=n, part=n / 1e5)
        for n, bits in enumerate(keys)
    ]
    samples = read("\n\n".join(rows))
    assert list(samples.bitstrings()) == keys
    assert samples.counts.tolist() == ([*range(20_000)] if "count" in row else [1] * 20_000)
    assert "part" not in row or np.allclose(samples.amplitudes, np.arange(20_000) * (1 - 1j) / 1e5)
    with pytest.raises(InputError, match="line 19001: "):
        read("\n".join([*rows[:19_000], slip, *rows[19_000:]]))
