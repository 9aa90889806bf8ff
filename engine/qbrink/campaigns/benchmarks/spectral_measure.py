"""A spectral measure in a campaign."""

from qbrink.benchmarks.linear_algebra.parameters import (
    PAPER,
    SpectralMeasureParameters,
)
from qbrink.benchmarks.linear_algebra.targets import Peak, Target
from qbrink.campaigns.benchmarks.matrices import CurveBenchmark
from qbrink.support.parameters import Numbers


class SpectralMeasureBenchmark(CurveBenchmark):
    """The circuits of `spectral_measure`, with a score for each energy."""

    axis = "s(E)"
    method = f"s(E) is ⟨0| δ(H − E) |0⟩, broadened, for one random matrix H: {PAPER}."

    energies: Numbers
    broadening: float = SpectralMeasureParameters.key("broadening")

    def targets(self) -> dict[str, Target]:
        """Return a Lorentzian peak at each energy."""
        width = self.broadening
        return {
            f"Spectral measure at E = {energy:.12g}, broadening {width:.12g}": Peak(energy, width)
            for energy in sorted(self.energies)
        }
