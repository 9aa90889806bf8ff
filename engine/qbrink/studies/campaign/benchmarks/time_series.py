"""A time series in a campaign."""

from qbrink.benchmarks.targets import ETA, PARTS, Target, Wave
from qbrink.studies.campaign.matrices import CurveBenchmark
from qbrink.studies.racbem_keys import PAPER
from qbrink.studies.schema import Numbers


class TimeSeriesBenchmark(CurveBenchmark):
    """The circuits of `time_series`, with a score for each time and part."""

    axis = "s(t)"
    method = f"s(t) is ⟨0| exp(i H t) |0⟩ for one random matrix H: {PAPER}."

    times: Numbers
    eta: float = ETA

    def targets(self) -> dict[str, Target]:
        """See the base class."""
        eta = f", eta {self.eta:.12g}" * (self.eta != ETA)
        return {
            f"Time series, {part} part at t = {time:.12g}{eta}": Wave(time, part, self.eta)
            for time in sorted(self.times)
            for part in PARTS
        }


BENCHMARK = TimeSeriesBenchmark
