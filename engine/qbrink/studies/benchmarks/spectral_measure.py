"""How a state is spread over a random matrix's spectrum."""

from collections.abc import Iterator
from typing import Any

from qbrink.benchmarks.linear_algebra.parameters import (
    SpectralMeasureParameters,
)
from qbrink.studies.benchmarks.matrix_curves import (
    COLUMNS,
    MATRIX,
    CurveDevice,
    CurveSpec,
    MatrixCurveStudy,
    setting_of,
)
from qbrink.support.json_data import Data


class _Spec(CurveSpec, SpectralMeasureParameters):
    pass


class SpectralMeasureStudy(MatrixCurveStudy):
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
        """Yield the setting of a Lorentzian peak at each energy."""
        for energy in sorted(set(spec.energies)):
            at = {"energy": energy, "broadening": spec.broadening}
            yield setting_of("Peak", at, spec.shots, table)
