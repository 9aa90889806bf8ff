import tomllib

import pytest

import qbrink
from commands import answer
from qbrink.circuits.noise import PlacedNoise

pytestmark = pytest.mark.slow


def test_a_live_backend_is_read_once_and_gets_no_job(lab):
    command = "assess", "--backend", "IBM_manila", "--depth", 12, "--out", "out"
    printed, patch = answer(*command, folder=lab.folder), qbrink.best_patch("fake_manila")
    expected = PlacedNoise(patch.noise, patch.processor.layout).error_per_cycle
    assert printed["error_per_cycle"] == pytest.approx(expected)
    assert printed["critical_error_per_cycle"] == pytest.approx(
        printed["margin"] * expected, rel=0.1
    )
    assert printed["verdict"].startswith("On 5 qubits, ibm_manila is in the weak-noise phase")
    calls = [*lab.server.calls]
    again = qbrink.assess("ibm_manila", depths=12, out=lab.folder / "out")
    assert (again.critical_error_per_cycle, lab.server.calls, lab.server.jobs) == (
        printed["critical_error_per_cycle"],
        calls,
        [],
    )
    campaign = tomllib.loads(again.experiment.with_name("campaign.toml").read_text())
    assert campaign["study"][0]["physical_qubits"] == {"ibm_manila": [*patch.physical_qubits]}
    unresolved = qbrink.assess("ibm_manila", depths=12, shots=100, out=lab.folder / "out")
    assert unresolved.experiment.exists()
    assert not unresolved.experiment.with_name("campaign.toml").exists()
