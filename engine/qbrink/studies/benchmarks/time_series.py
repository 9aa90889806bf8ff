"""The overlap of a state with its evolution under a random matrix."""

from collections.abc import Iterator
from itertools import product
from typing import Any

from qbrink.benchmarks.linear_algebra.parameters import (
    TimeSeriesParameters,
)
from qbrink.benchmarks.linear_algebra.targets import PARTS
from qbrink.studies.benchmarks.matrix_curves import (
    COLUMNS,
    MATRIX,
    CurveDevice,
    CurveSpec,
    MatrixCurveStudy,
    setting_of,
)
from qbrink.support.json_data import Data


class _Spec(CurveSpec, TimeSeriesParameters):
    pass


class TimeSeriesStudy(MatrixCurveStudy):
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
        """Yield a setting for the real part at each time, and then for the imaginary part."""
        for part, time in product(PARTS, sorted(set(spec.times))):
            yield setting_of(
                "Wave", {"time": time, "part": part, "eta": spec.eta}, spec.shots, table
            )
