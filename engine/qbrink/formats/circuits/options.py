"""What a user can tell a reader about a circuit that its source leaves open."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from qbrink.circuits.circuit import MOST_GATES
from qbrink.support.checks import is_number, whole_number
from qbrink.support.errors import InputError
from qbrink.support.wording import shown


@dataclass(frozen=True)
class ReadOptions:
    """The arguments of `read_circuit` beside the source. Making one checks them."""

    depth: int | None = None
    parameters: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.depth is not None:
            whole_number(self.depth, "the depth", 0, MOST_GATES)
        if not isinstance(self.parameters, Mapping):
            raise InputError(f"parameters must map names to numbers, not {shown(self.parameters)}")
        for name, value in self.parameters.items():
            if not is_number(value) or not math.isfinite(value):
                raise InputError(f"the parameter {name} must be a number, not {shown(value)}")

    def value_of(self, parameter: object) -> float:
        """Return the value for a parameter of any library, which is found by its name."""
        name = str(parameter)
        if (value := self._values.get(name, self._values.get(_as_in_qasm(name)))) is None:
            raise InputError(
                f"the parameter {name} has no value. Give it one with --parameters {name}=VALUE, "
                "or in Python with the argument `parameters`."
            )
        return value

    @cached_property
    def _values(self) -> dict[str, float]:
        given = {str(name): float(value) for name, value in self.parameters.items()}
        return {_as_in_qasm(name): value for name, value in given.items()} | given


def _as_in_qasm(name: str) -> str:
    """Return the part of a name that survives an export, which turns x[1] into _x_1_."""
    return re.sub(r"\W", "_", name).strip("_")
