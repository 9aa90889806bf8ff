import json
import math

import pytest

from qbrink import InputError, Noise, load_layout
from qbrink.circuits.noise import PlacedNoise, noise_from_data, noise_to_data

CHAIN = load_layout("chain-3")
NOISE = Noise(
    error_per_cycle=0.1,
    qubit_errors=[0.01, 0.02, 0.03],
    idle_errors=0.05,
    coupler_errors={(0, 1): 0.2},
    readout_errors=0.04,
)


def test_the_digital_model_multiplies_the_chances_of_no_error():
    every_cycle = math.exp(-0.1) * 0.99 * 0.98 * 0.97 * 0.95
    placed = PlacedNoise(NOISE, CHAIN)
    assert math.exp(placed.ln_digital_fidelity(3)) == pytest.approx(
        every_cycle**3 * 0.8**2 * 0.96**3
    )
    assert placed.error_per_cycle == pytest.approx(-math.log(every_cycle * math.sqrt(0.8)))


def test_noise_survives_json():
    assert noise_from_data(json.loads(json.dumps(noise_to_data(NOISE)))) == NOISE


def test_scaling_multiplies_every_error_and_stops_short_of_fully_random():
    assert NOISE.scaled(2) == Noise(
        error_per_cycle=0.2,
        qubit_errors=[0.02, 0.04, 0.06],
        idle_errors=0.1,
        coupler_errors={(0, 1): 0.4},
        readout_errors=0.08,
    )
    with pytest.raises(InputError, match=r"coupler_errors fully random.*below 4\.688"):
        NOISE.scaled(5)
    assert Noise(readout_errors=[0.01, 0.1, 0.3]).scaled(10).readout_errors == (0.1, 0.25, 0.3)


@pytest.mark.parametrize(
    ("errors", "message"),
    [
        ({"error_per_cycle": -0.1}, "0 or more"),
        ({"error_per_cycle": math.nan}, "0 or more"),
        ({"error_per_cycle": 5}, "fully random. Keep it below n ln 4"),
        ({"qubit_errors": 1.5}, "0.005 for 0.5%"),
        ({"readout_errors": "0.1"}, "without quotes"),
        ({"qubit_errors": [0.1, 0.1]}, "2 values, but the layout has 3 qubits"),
        ({"coupler_errors": {(0, 2): 0.1}}, r"no gate on \[0, 2\]"),
        ({"coupler_errors": {(0, 1): 0.1, (1, 0): 0.2}}, "given twice"),
    ],
)
def test_bad_errors_are_refused(errors, message):
    with pytest.raises(InputError, match=message):
        PlacedNoise(Noise(**errors), CHAIN)
