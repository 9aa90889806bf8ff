"""A unit whose id changes is computed again, and its folder refuses the task that made it."""

import json

import pytest

import interface
from locations import RECORDS

RELEASED = json.loads((RECORDS / "released-unit-ids.json").read_text())
# Those of the spectral method.
ADDED_UNITS = {"assess": 2, "phase-diagram": 1, "size-scan": 2}


@pytest.mark.parametrize("kind", RELEASED["tasks"])
def test_a_small_task_has_the_released_ids(kind):
    released, found = RELEASED["tasks"][kind], interface.unit_ids(kind)
    assert sorted({*released} & {*found}) == released != []
    assert len(found) - len(released) == ADDED_UNITS.get(kind, 0)


@pytest.mark.parametrize("name", RELEASED["journals"])
def test_a_stored_campaigns_analysis_has_the_released_ids(name):
    assert interface.journal_unit_ids(name) == RELEASED["journals"][name] != []


@pytest.mark.parametrize("kind", RELEASED["campaign studies"])
def test_a_campaigns_study_is_stored_as_it_was_released(kind):
    assert interface.campaign_study(kind) == RELEASED["campaign studies"][kind]
