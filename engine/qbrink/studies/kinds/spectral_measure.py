"""How a state is spread over a random matrix's spectrum."""

from collections.abc import Iterator
from typing import Any

from qbrink.benchmarks.targets import BROADENING, Peak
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
    energies: Numbers
    broadening: float = BROADENING


class SpectralMeasureStudy(CurveStudy):
    """A point is one energy."""

    spec = _Spec
    along = "energies"
    columns = ("energy", *COLUMNS)
    axes = "energy", "Energy", "s(E)"
    caption = "The spectral measure s(E) = ⟨0| δ(H − E) |0⟩, with each peak broadened."
    method = (
        MATRIX,
        "Each value is the chance of success of a circuit that applies a Lorentzian's square root. "
        "The exact values have the same broadening.",
    )

    @staticmethod
    def settings(spec: Any, table: CurveDevice) -> Iterator[Data]:
        """See the base class."""
        for energy in sorted(set(spec.energies)):
            yield setting_of(Peak(energy, spec.broadening), spec, table)


STUDY = SpectralMeasureStudy
