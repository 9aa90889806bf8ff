from itertools import combinations

import pytest

from qbrink import Layout, Noise, Processor, average_xeb, best_patch, load_layout, spoof_xeb
from qbrink.hardness.spoofing.search import quick_attacks


def on(layout, gate):
    return Processor(load_layout(layout), gate)


def is_partition(parts, qubits, most):
    return sorted(q for p in parts for q in p) == [*range(qubits)] and max(map(len, parts)) <= most


@pytest.mark.parametrize(("gate", "most"), [("cz", 5), ("iswap", 6), ("sqrt-iswap", 7)])
def test_the_search_finds_the_best_of_all_cuts(gate, most):
    processor = on("grid-3x3-EFGH", gate)
    cuts = [part for size in range(9 - most, 5) for part in combinations(range(9), size)]
    best = max(spoof_xeb(processor, 10, parts=[part]).xeb.value for part in cuts)
    found = spoof_xeb(processor, 10, max_part_qubits=most, search_seconds=0.5)
    assert is_partition(found.parts, 9, most)
    assert found.xeb.value >= best * (1 - 1e-5)


def test_a_corner_can_beat_the_halves():
    processor = on("grid-4x4-EFGH", "cz")
    halves = spoof_xeb(processor, 16, parts=[range(8)])
    found = spoof_xeb(processor, 16, max_part_qubits=14, search_seconds=0.3)
    assert min(map(len, found.parts)) <= 4
    assert found.xeb.value > 1.5 * halves.xeb.value
    assert spoof_xeb(processor, 16, parts=found.parts).xeb == found.xeb


def test_a_circuit_that_fits_whole_scores_its_ideal_xeb():
    processor = on("grid-3x4", "cz")
    found, ideal = spoof_xeb(processor, 8), average_xeb(processor, Noise(), 8).xeb[0]
    assert (found.parts, found.omitted_gates) == ((tuple(range(12)),), 0)
    assert found.xeb.value == pytest.approx(ideal, rel=1e-5)
    assert "No gate is omitted" in found.notes[0]
    [quick] = quick_attacks(processor, [8])
    assert (quick.xeb, quick.is_lower_bound) == (found.xeb, False)


def test_a_search_repeats_on_any_number_of_threads():
    processor = on("grid-5x5", "iswap")
    first, second = (
        spoof_xeb(processor, 6, max_part_qubits=9, search_seconds=0.2, threads=threads)
        for threads in (1, 2)
    )
    assert first == second


@pytest.mark.parametrize("gate", ["cz", "iswap", "sqrt-iswap", "haar"])
def test_a_quick_attack_is_a_close_lower_bound_for_its_parts(gate):
    processor, depths = on("grid-3x7", gate), [12, 3, 12]
    for depth, attack in zip(depths, quick_attacks(processor, depths, 14), strict=True):
        assert is_partition(attack.parts, 21, 14)
        assert attack.is_lower_bound
        exact = spoof_xeb(processor, depth, parts=attack.parts).xeb.value
        assert exact / 3 < attack.xeb.value <= exact * (1 + 1e-5)


def test_a_quick_attack_multiplies_no_parts_that_negative_weights_join():
    processor = on("grid-3x7", "fsim(pi/2, pi)")
    [attack] = quick_attacks(processor, [4], 8)
    exact = spoof_xeb(processor, 4, parts=attack.parts).xeb.value
    assert 0 < attack.xeb.value < 0.8 * exact


def test_a_quick_attack_on_a_circuit_that_fits_is_below_the_ideal_xeb():
    processor = on("chain-22", "cz")
    ideal = average_xeb(processor, Noise(), [4, 40]).xeb
    for attack, xeb in zip(quick_attacks(processor, [4, 40]), ideal, strict=True):
        assert len(attack.parts) == 1
        assert xeb / 2 < attack.xeb.value <= xeb


def test_a_quick_attack_keeps_the_flip_of_an_ecr():
    ecr, cz = (quick_attacks(on("grid-3x4", gate), [9], 6) for gate in ("ecr", "cz"))
    assert ecr == cz


def test_separate_pieces_and_idle_qubits_are_parts_of_their_own():
    processor = Processor(Layout(7, [[(0, 1), (3, 4)], [(1, 2), (4, 5)]]), "cz")
    for most in (1, 2, 3):
        [quick] = quick_attacks(processor, [5], most)
        found = spoof_xeb(processor, 5, max_part_qubits=most)
        assert is_partition(found.parts, 7, most)
        assert quick.xeb.value <= found.xeb.value * (1 + 1e-6)


@pytest.mark.slow
def test_large_parts_gain_on_a_quick_attack():
    processor = best_patch("fake_fez", 60).processor
    [quick] = quick_attacks(processor, [24])
    found = spoof_xeb(processor, 24, search_seconds=2)
    assert is_partition(found.parts, 60, 40)
    assert (found.method, found.is_lower_bound) in [("mps", False), ("exact + mps", False)]
    assert quick.xeb.value < found.xeb.value < 2 * quick.xeb.value
