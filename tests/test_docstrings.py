"""Every public function says what it takes and what it returns, and shows an example."""

import inspect
import re

import pytest

import qbrink

FUNCTIONS = [name for name in qbrink.__all__ if not inspect.isclass(getattr(qbrink, name))]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_is_documented(name):
    function = getattr(qbrink, name)
    text = inspect.getdoc(function)
    arguments = text.partition("Args:\n")[2].partition("\n\n")[0]
    assert re.findall(r"^    (\w+): ", arguments, re.M) == [*inspect.signature(function).parameters]
    assert "\nReturns:\n" in text
    assert re.search(rf"^(>>>|\.\.\.) .*\b{name}\(", text, re.M)
