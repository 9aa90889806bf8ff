from pathlib import Path

import pytest

from qbrink.benchmarks.rcs.shapes import Shape, patterns_of
from qbrink.experiments.file_names import listing_of, paired, without_copies


@pytest.mark.parametrize(
    "pairs",
    [
        {"x.qasm": "x_counts.json", "x1.qasm": "X1-Samples.TXT", "y.qasm": "y.npz"},
        {"circuit_n12_m14.qsim": "counts_n12_m14.json", "circuit_n12_m16.qsim": "n12_m16.csv"},
        {"a/circuit.qasm": "a/counts.json", "b/circuit.qasm": "b/counts.json"},
        {"circuits/d8/r1.qasm": "results/d8/r1.json", "circuits/d9/r1.qasm": "results/d9/r1.json"},
        {"in/d8/r1.qasm": "out/d8/r1_counts.json", "in/d9/r1.qasm": "out/d9/r1_counts.json"},
    ],
)
def test_files_are_paired_by_their_names_and_then_their_folders(pairs):
    expected = {Path(circuit): Path(shots) for circuit, shots in pairs.items()}
    assert paired([*expected], [*expected.values()][::-1]) == (expected, set())


def test_an_unclear_match_is_not_guessed():
    circuit, *shots = map(Path, ("x.qasm", "x_counts.json", "x_samples.txt"))
    assert paired([circuit], shots) == ({}, {circuit, *shots})
    circuits, shots = [Path("a/x.qasm"), Path("b/x.qasm")], Path("c/x_counts.json")
    assert paired(circuits, [shots]) == ({}, {*circuits, shots})
    assert paired(circuits, [Path("b/x.json")]) == ({Path("b/x.qasm"): Path("b/x.json")}, set())


def test_a_files_role_is_told_from_its_name_or_its_content(tmp_path):
    files = {
        "a.txt": "2\n0 h 0\n1 cz 0 1\n",
        "a.qasm": "",
        "b.txt": "01\n10\n",
        "b_amplitudes.json": "{}",
        "manifest.json": '{"of": "another program"}',
        "README.md": "",
        ".hidden.json": "",
        "out/store.sqlite": "",
        "out/summary.json": "",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    (tmp_path / "loop").symlink_to(tmp_path)
    listing = listing_of([tmp_path, tmp_path], [])
    assert {role: [path.name for path in paths] for role, paths in vars(listing).items()} == {
        "circuits": ["a.qasm", "a.txt"],
        "shots": ["b.txt", "manifest.json"],
        "amplitudes": ["b_amplitudes.json"],
        "manifests": [],
        "journals": [],
    }
    assert without_copies(listing.circuits) == ([tmp_path / "a.qasm"], [tmp_path / "a.txt"])


def test_the_full_circuit_is_put_together_from_those_that_fit_each_other():
    a, b, link, other = ((0, 1), (2, 3)), ((1, 2),), ((3, 4),), ((0, 2),)
    shapes = [
        Shape("patched", (a, b, a, b)),
        Shape("patched", (a, link, a, link)),
        Shape("mirror", (a, b, b, a)),
        Shape("full", (other, a)),
    ]
    *together, apart = patterns_of(shapes, None)
    assert len({*together}) == 1
    assert together[0].cycles(6) == 3 * (a, b + link)
    assert apart.cycles(2) == (other, a)
    assert patterns_of(shapes[:1], (a, b + link))[0].cycles(2) == (a, b + link)


A, B, C, D = ((0, 1), (4, 5)), ((1, 2), (5, 6)), ((1, 3), (2, 4)), ((0, 3), (1, 4))
UNCUT = 4 * (A, ((1, 2), (3, 4), (5, 6)))


@pytest.mark.parametrize(
    ("circuits", "period"),
    [
        # Only a shallow circuit, or the end of an elided one, has the coupler that patches lack.
        ([UNCUT[:4], 12 * (A, B)], UNCUT[:2]),
        ([UNCUT[:4], 12 * (A, B), 4 * (A, B) + UNCUT[:4]], UNCUT[:2]),
        # A weak link is not one that is missing.
        ([UNCUT[:2], 3 * (*UNCUT[:2], A, B)], (*UNCUT[:2], A, B)),
        ([(A, B, C, D, C, D, A, B)], (A, B, C, D, C, D, A, B)),
        ([(A, B, C, D, A)], (A, B, C, D)),
    ],
)
def test_the_full_circuits_period_is_the_shortest_that_the_circuits_show(circuits, period):
    assert patterns_of([Shape("full", cycles) for cycles in circuits], None)[0].period == period
