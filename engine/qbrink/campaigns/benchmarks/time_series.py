"""A time series in a campaign."""

from qbrink.benchmarks.linear_algebra.parameters import (
    PAPER,
    TIME_SERIES,
    TimeSeriesParameters,
)
from qbrink.benchmarks.linear_algebra.targets import PARTS, Target, Wave
from qbrink.campaigns.benchmarks.matrices import CurveBenchmark
from qbrink.support.parameters import Numbers


class TimeSeriesBenchmark(CurveBenchmark):
    """The circuits of `time_series`, with a score for each time and part."""

    axis = "s(t)"
    method = f"s(t) is ⟨0| exp(i H t) |0⟩ for one random matrix H: {PAPER}."

    times: Numbers
    eta: float = TimeSeriesParameters.key("eta")

    def targets(self) -> dict[str, Target]:
        """Return the functions for the real and the imaginary part at each time."""
        eta = f", eta {self.eta:.12g}" if self.eta != TIME_SERIES.eta else ""
        return {
            f"Time series, {part} part at t = {time:.12g}{eta}": Wave(time, part, self.eta)
            for time in sorted(self.times)
            for part in PARTS
        }
