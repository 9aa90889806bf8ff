"""The overlap of a state with its evolution under a random matrix."""

from collections.abc import Iterator
from itertools import product
from typing import Any

from qbrink.benchmarks.targets import ETA, PARTS, Wave
from qbrink.studies.matrix_curves import (
    COLUMNS,
    MATRIX,
    CurveDevice,
    CurveSpec,
    CurveStudy,
    setting_of,
)
from qbrink.studies.schema import Numbers
from qbrink.sweep.unit import Data


class _Spec(CurveSpec):
    times: Numbers
    eta: float = ETA


class TimeSeriesStudy(CurveStudy):
    """A point is one part at one time."""

    spec = _Spec
    along = "times"
    columns = ("time", "part", *COLUMNS)
    axes = "time", "Time", "s(t)"
    caption = "The real and imaginary parts of s(t) = ⟨0| exp(i H t) |0⟩."
    method = (
        MATRIX,
        "Each part is the chance of success of a circuit that applies its square root, after a "
        "constant is added. So the evolution needs no control and no Trotter steps.",
    )

    @staticmethod
    def settings(spec: Any, table: CurveDevice) -> Iterator[Data]:
        """See the base class."""
        for part, time in product(PARTS, sorted(set(spec.times))):
            yield setting_of(Wave(time, part, spec.eta), spec, table)


STUDY = TimeSeriesStudy
