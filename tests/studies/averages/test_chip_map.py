from xml.etree import ElementTree

import numpy as np
import pytest

from qbrink import best_patch
from qbrink.report.content import Page
from qbrink.report.page import write_page
from qbrink.studies.averages.slowest_mode import chip_map

SVG = "{http://www.w3.org/2000/svg}"
RING = {
    "qubits": [7, 8, 9, 10],
    "shares": [0.1, 0.6, 0.2, 0.1],
    "coordinates": None,
    "couplers": [[0, 1], [1, 2], [2, 3], [0, 3]],
    "coupler_errors": [0.001, 0.02, 0.003, 0.004],
}


def test_a_map_shows_its_values_on_hover_and_keeps_a_name_as_text(tmp_path):
    graph = chip_map("chip", "<script>ring", RING)
    page = Page("Title", "Answer", [], [], [], [], maps=[graph], leading_maps=1)
    text = write_page(page, tmp_path, [], {}, "").read_text("utf-8")
    assert "<script>" not in text
    assert "<title>Qubit 8: 60.0% of the slowest mode</title>" in text
    assert "<title>Coupler 8-9: Pauli error 2.000%</title>" in text
    circles = [*ElementTree.parse(tmp_path / "figures/chip.svg").iter(f"{SVG}circle")]
    lightness = [sum(bytes.fromhex(each.get("fill")[1:])) for each in circles]
    assert np.argsort(lightness)[:2].tolist() == [1, 2]
    places = np.array([[float(each.get(axis)) for axis in ("cx", "cy")] for each in circles])
    side, diagonal = np.linalg.norm(places[1:3] - places[0], axis=1)
    assert diagonal / side == pytest.approx(2**0.5, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["fake_fez", "fake_miami", "fake_sherbrooke"])
def test_coupled_qubits_of_an_ibm_backend_are_neighbours_on_its_map(backend):
    patch = best_patch(backend)
    places = np.array(patch.coordinates)
    steps = {np.abs(places[a] - places[b]).sum() for a, b in patch.processor.layout.couplers}
    assert (steps, len({*map(tuple, places)})) == ({1}, len(patch.physical_qubits))
