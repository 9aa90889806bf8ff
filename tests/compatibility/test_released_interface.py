"""A program written against a release must keep working. The interface may only grow."""

import json

import pytest

import interface
from interface import breaks, parameters_of
from locations import RECORDS

RELEASED = json.loads((RECORDS / "released-interface.json").read_text())


@pytest.mark.parametrize(
    ("section", "describe"),
    [
        ("names", interface.public_names),
        ("commands", interface.commands),
        ("task keys", interface.task_keys),
    ],
)
def test_everything_that_was_released_is_still_there(section, describe):
    assert [*breaks(RELEASED[section], describe())] == []


@pytest.mark.parametrize(
    ("changed", "complaints"),
    [
        (lambda a, b=1, *, c=2: 0, 0),
        (lambda a=0, b=1, new=3, c=2: 0, 0),
        (lambda a, b=1: 0, 1),
        (lambda a, b=5, *, c=2: 0, 1),
        (lambda a, *, b=1, c=2: 0, 1),
        (lambda a, new=3, b=1, *, c=2: 0, 1),
        (lambda a, b=1, *, new, c=2: 0, 1),
        (lambda a, b, *, c=2: 0, 1),
    ],
)
def test_the_comparison_tells_a_break_from_an_addition(changed, complaints):
    released = {"parameters": parameters_of(lambda a, b=1, *, c=2: 0)}
    assert len([*breaks(released, {"parameters": parameters_of(changed)})]) == complaints
