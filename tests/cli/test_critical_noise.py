import pytest

from commands import answer, run
from qbrink import asymptotic_critical_noise, best_patch


def test_it_prints_the_value_with_its_interval_and_the_weakest_qubits(tmp_path):
    found = answer("critical-noise", "--layout", "chain-12", "--gate", "CZ", folder=tmp_path)
    low, high = found["critical_error_per_cycle_ci95"]
    assert low < found["critical_error_per_cycle"] < high
    assert (low, high) == pytest.approx((0.26388, 0.26388), abs=1e-4)
    assert (found["weakest_qubits"][:2], found["dropped_qubits"]) == ([0, 11], [])


@pytest.mark.slow
def test_a_backends_qubits_keep_their_own_numbers(tmp_path):
    command = "critical-noise", "--layout", "fake_fez-16", "--own-errors", "--drop", 1
    found, patch = answer(*command, folder=tmp_path), best_patch("fake_fez", 16)
    expected = asymptotic_critical_noise(patch.processor, patch.noise, drop=1)
    [dropped] = expected.dropped_qubits
    assert found["dropped_qubits"] == [patch.physical_qubits[dropped]]
    assert found["margin"] == pytest.approx(expected.noise_scale)


@pytest.mark.slow
def test_a_layout_with_no_errors_of_its_own_gets_a_message(tmp_path):
    done = run("critical-noise", "--layout", "chain-12", "--own-errors", folder=tmp_path)
    assert (done.returncode, done.stdout, "chain-12" in done.stderr) == (2, "", True)
