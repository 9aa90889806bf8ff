import numpy as np
import pytest

from noisy_layouts import side_by_side, uneven_noise
from qbrink import Layout, Noise, Processor, average_xeb, load_layout
from qbrink.averages.exact.dense import _on_one_vector


@pytest.mark.slow
@pytest.mark.parametrize("ensemble", ["haar", "discrete"])
@pytest.mark.parametrize(
    ("method", "tolerance"), [("exact", 1e-10), ("mps", 1e-6), ("sampled", 0.05)]
)
def test_separate_pieces_give_what_one_vector_over_all_gives(method, tolerance, ensemble):
    rng, apart = np.random.default_rng(0), side_by_side(["grid-2x2", "chain-3", "chain-2"], lone=2)
    place = rng.permutation(apart.qubits)
    layout = Layout(apart.qubits, [place[np.array(layer, dtype=int)] for layer in apart.layers])
    others = {layout.couplers[0]: "cz", layout.couplers[-1]: "haar"}
    processor = Processor(layout, "sycamore", coupler_gates=others, one_qubit_gates=ensemble)
    noise, depths = uneven_noise(layout, 0.8, rng), [1, 2, 7]
    whole = _on_one_vector(processor, noise, depths, "float64", 1)
    found = average_xeb(processor, noise, depths, method=method, precision="float64")
    np.testing.assert_allclose(
        found.ln_xeb, [point.ln_xeb.value for point in whole], atol=tolerance
    )
    np.testing.assert_allclose(
        found.fidelity, [point.fidelity.value for point in whole], rtol=tolerance
    )
    assert found.method == method


def test_a_tiny_xeb_keeps_its_digits_over_many_pieces():
    one = average_xeb(Processor(load_layout("grid-3x4")), Noise(error_per_cycle=3), 200)
    ten = average_xeb(Processor(side_by_side(["grid-3x4"] * 10)), Noise(error_per_cycle=30), 200)
    assert (ten.method, one.xeb[0] < 1e-30) == ("exact", True)
    assert ten.xeb[0] == pytest.approx(10 * one.xeb[0], rel=1e-6, abs=0)


def test_each_piece_gets_its_own_method_and_passes_on_its_error():
    names, noise = ["chain-50", "grid-2x3"], Noise(qubit_errors=0.01)
    both = average_xeb(Processor(side_by_side(names)), noise, 6)
    first, second = (average_xeb(Processor(load_layout(name)), noise, 6) for name in names)
    assert both.method == "exact + mps"
    assert both.xeb + 1 == pytest.approx((first.xeb + 1) * (second.xeb + 1))
    assert first.xeb_stderr[0] > 0
    assert both.xeb_stderr == pytest.approx(first.xeb_stderr * (second.xeb + 1), rel=1e-6, abs=0)
