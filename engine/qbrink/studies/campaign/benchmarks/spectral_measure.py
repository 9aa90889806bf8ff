"""A spectral measure in a campaign."""

from qbrink.benchmarks.targets import BROADENING, Peak, Target
from qbrink.studies.campaign.matrices import CurveBenchmark
from qbrink.studies.racbem_keys import PAPER
from qbrink.studies.schema import Numbers


class SpectralMeasureBenchmark(CurveBenchmark):
    """The circuits of `spectral_measure`, with a score for each energy."""

    axis = "s(E)"
    method = f"s(E) is ⟨0| δ(H − E) |0⟩, broadened, for one random matrix H: {PAPER}."

    energies: Numbers
    broadening: float = BROADENING

    def targets(self) -> dict[str, Target]:
        """See the base class."""
        width = self.broadening
        return {
            f"Spectral measure at E = {energy:.12g}, broadening {width:.12g}": Peak(energy, width)
            for energy in sorted(self.energies)
        }


BENCHMARK = SpectralMeasureBenchmark
