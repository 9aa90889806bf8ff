import pytest

from qbrink import InputError, Layout, load_layout

TEXT = '{\n"qubits": 3,\n"layers": [[[0, 1]], [[1, 2]]]\n}\n'


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        TEXT.replace("\n", "\r\n\r\n").encode(),
        TEXT.upper().encode(),
        TEXT.replace("3", '3.0, "format": 1').encode(),
    ],
)
def test_a_file_saved_another_way_gives_the_same_layout(tmp_path, content):
    (tmp_path / "layout.json").write_bytes(content)
    assert load_layout(tmp_path / "layout.json") == Layout(3, [[(0, 1)], [(1, 2)]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'{"qubits": 3, "layers": [[], [[0, 1], [1, 2]]]}', r"layers\[1\]: qubit 1 has two gates"),
        (b'{"qubits": 3, "layers": [[[0, 3]]]}', "from 0 to 2, not 3"),
        (b'{"qubits": 3, "layers": [[[1, 1]]]}', "two different qubits"),
        (b'{"qubits": 3, "layers": [[0, 1]]}', "must be a list"),
        (b'{"qubits": 3, "layers": [[]]}', "holds no gate"),
        (b'{"qubits": true, "layers": [[[0, 1]]]}', "qubits must be a whole number"),
        (b'{"qubits": 3, "layer": []}', "Did you mean 'layers'"),
        (b'{"qubits": 3, "Qubits": 4}', "given twice"),
        (b'{"qubits": 3}', "'layers' is missing"),
        (b'{"qubits": 2, "layers": [[[0, 1]]], "coordinates": [[0, 0]]}', "each of the 2 qubits"),
        (b'{"qubits": 2, "layers": [[[0, 1]]], "coordinates": [[0, 0], [0, NaN]]}', r"s\[1\] must"),
        (b'{"format": 2}', "Upgrade qbrink"),
        (b'{"qubits": 3,\n}', "line 2 column 1"),
        (b'{\n"caf\xe9": 1}', "line 2 is not valid UTF-8"),
        (b"", "not valid JSON"),
        pytest.param(b"[" * 100_000, "nested too deeply", id="nested"),
        pytest.param(b'{"qubits": ' + b"9" * 5000 + b"}", "too many digits", id="digits"),
    ],
)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(tmp_path, content, message):
    (tmp_path / "mine.json").write_bytes(content)
    with pytest.raises(InputError, match=f"mine.json: .*{message}"):
        load_layout(tmp_path / "mine.json")


def test_the_period_is_the_shortest_repeat():
    first, second = [(0, 1), (2, 3)], [(1, 2)]
    assert Layout(4, [first, second, first[::-1], second]).period == 2
    assert Layout(4, [first, second, first]).period == 3
