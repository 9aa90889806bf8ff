import pytest

from qbrink import InputError, Noise, Processor, RunError, average_xeb, load_layout
from qbrink.averages.choice import choose


@pytest.mark.parametrize(
    ("name", "method", "reason"),
    [
        ("grid-5x6", "exact", "fits in memory"),
        ("all-to-all-300", "exact", "Hamming weights"),
        ("chain-100", "mps", "width of 1"),
        ("chain-100-link-8", "mps", "width of 1"),
        ("ring-60", "mps", "width of 2"),
        ("heavy-hex-2x28", "mps", "width of 3"),
        ("sycamore-53", "sampled", "53 qubits are too many"),
        ("grid-16x16", "sampled", "an MPS is slow"),
    ],
)
def test_auto_picks_by_size_and_shape(name, method, reason):
    parts, why = choose(Processor(load_layout(name)), [24], "auto", "float32", 300, 16 << 30)
    assert [part.methods[0] for part in parts] == [method]
    assert reason in why


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("grid-24x24", {}, "no method can take this.* at most 512 connected qubits"),
        ("chain-600", {"method": "sampled"}, "not 600. Use fewer, or the method mps"),
        ("all-to-all-8", {"method": "sampled"}, "needs fixed couplers"),
        ("chain-4", {"relative_error": 5}, "relative_error must be"),
        ("chain-4", {"budget_seconds": "1"}, "budget_seconds must be"),
        ("chain-4", {"seed": -1}, "seed must be"),
    ],
)
def test_what_no_method_can_do_is_refused(name, options, message):
    with pytest.raises(InputError, match=message):
        average_xeb(Processor(load_layout(name)), Noise(), 24, **options)


def test_an_mps_that_has_not_converged_is_refused():
    with pytest.raises(RunError, match=r"had not converged .* try the method sampled"):
        average_xeb(Processor(load_layout("grid-7x7")), Noise(), 12, method="mps", budget_seconds=1)


@pytest.mark.slow
def test_auto_turns_to_an_mps_where_sampling_would_take_longer():
    case = Processor(load_layout("grid-7x7")), Noise(error_per_cycle=0.4), [2, 24]
    found = average_xeb(*case, relative_error=1e-4, budget_seconds=2)
    assert found.method == "mps + sampled"
    assert found.relative_error[0] < 1e-4 < found.relative_error[1]
