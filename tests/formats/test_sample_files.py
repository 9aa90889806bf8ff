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
]
ORDER_BY_FORMAT = [
    '{"0x8": 2, "0x3": 1}',
    "0x08,2\n0X3,1\n",
    '{"(0, 0, 0, 1, 0)": 2, "(1, 1, 0, 0, 0)": 1}',
    "{(0, 0, 0, 1, 0): 2, (1, 1, 0, 0, 0): 1}",
    'key,count\n"(0, 0, 0, 1, 0)",2\n"(1, 1, 0, 0, 0)",1\n',
    '{"01 000": 2, "00 011": 1}',
    '{"results": [{"data": {"c": {"samples": ["0x8", "0x3", "0x8"], "num_bits": 5}}}]}',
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
        ('bits,count\n00010,"1,630"\n', "line 2: .*does not fit the header"),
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
        ('"{bits}";{count}', "00010;-1"),
        ("{bits}\t{part}\t-{part}", "00010 0.1 nan"),
    ],
)
def test_rows_beyond_the_first_are_read_in_bulk_with_the_same_care(read, row, slip):
    keys = [f"{n:05b}" for n in np.random.default_rng(0).integers(32, size=20_000)]
    rows = [
        row.format(bits=bits, spaced=" ".join(bits), count=n, part=n / 1e5)
        for n, bits in enumerate(keys)
    ]
    samples = read("\n\n".join(rows))
    assert list(samples.bitstrings()) == keys
    assert samples.counts.tolist() == ([*range(20_000)] if "count" in row else [1] * 20_000)
    assert "part" not in row or np.allclose(samples.amplitudes, np.arange(20_000) * (1 - 1j) / 1e5)
    with pytest.raises(InputError, match="line 19001: "):
        read("\n".join([*rows[:19_000], slip, *rows[19_000:]]))
