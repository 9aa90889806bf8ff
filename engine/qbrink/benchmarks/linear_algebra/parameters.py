"""The parameters of these benchmarks, for the functions, the kinds of task and campaigns."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from qbrink.benchmarks.linear_algebra.linpack import effective_shots
from qbrink.benchmarks.linear_algebra.metts import BASES, STEPS
from qbrink.benchmarks.linear_algebra.racbem import CX_PROBABILITY, Ensemble
from qbrink.benchmarks.linear_algebra.targets import AUTO, BROADENING, ETA, Inverse
from qbrink.support.checks import is_number, whole_numbers
from qbrink.support.errors import InputError, unknown
from qbrink.support.limits import MOST_SHOTS
from qbrink.support.parameters import Numbers, Spec, Word, in_lower_case

PAPER = (
    "Dong and Lin, “Random circuit block-encoded matrix and a proposal of quantum LINPACK "
    "benchmark”"
)

MOST_INSTANCES = 100_000
_CIRCUITS = ("solver", "racbem")


def _number_or_auto(value: Any) -> Any:
    if not (value is None or is_number(value) or in_lower_case(value) == AUTO):
        raise InputError(f'must be a number or "{AUTO}", not {value!r}')
    return in_lower_case(value)


class RacbemParameters(Spec):
    """The arguments of `random_racbem`, and a polynomial's accuracy.

    A file that gives none has 0.01 and not the functions' "auto", as stored results and running
    campaigns depend on its degrees.
    """

    layers: int | None = None
    cx_probability: float = CX_PROBABILITY
    u3: bool = False
    accuracy: Annotated[float | str | None, BeforeValidator(_number_or_auto)] = None

    @property
    def ensemble(self) -> Ensemble:
        """The checked arguments."""
        return Ensemble(self.layers, self.cx_probability, self.u3)


class SolverParameters(RacbemParameters):
    """Those of `measure_linpack`, with several values. The circuit "racbem" is U alone."""

    circuit: Word = _CIRCUITS[0]
    condition_numbers: Numbers | None = None
    degrees: Numbers | None = None
    scale: float | None = None

    def solvers(self, shots: int, instances: int) -> list[tuple[Inverse | None, list[int]]]:
        """Return each target, with its degrees."""
        if self.circuit not in _CIRCUITS:
            raise unknown("circuit", self.circuit, _CIRCUITS)
        if self.circuit == "racbem":
            keys = ("condition_numbers", "degrees", "scale", "accuracy")
            if given := [key for key in keys if getattr(self, key) is not None]:
                raise InputError(f"the circuit racbem is U alone. Remove {given[0]}.")
            return [(None, [1])]
        if not self.condition_numbers:
            raise InputError("give condition_numbers, such as [2, 5]")
        degrees = whole_numbers(self.degrees, "each degree", 2, 10**9) if self.degrees else [None]
        inverses = [Inverse(each, self.scale) for each in sorted(set(self.condition_numbers))]
        count = effective_shots(shots, instances)
        return [(i, [i.degree_for(d, self.accuracy, count) for d in degrees]) for i in inverses]


class LinpackParameters(SolverParameters):
    """The solver's parameters, with the number of matrices and the shots for each matrix."""

    instances: int = Field(50, ge=2, le=MOST_INSTANCES)
    shots: int = Field(8192, ge=2, le=MOST_SHOTS)


class CurveParameters(RacbemParameters):
    """One matrix, and its polynomials. With no degree, each takes the least for its accuracy."""

    degree: int | None = None


class TimeSeriesParameters(Spec):
    """Those of `time_series`."""

    times: Numbers
    eta: float = ETA
    shots: int = LinpackParameters.key("shots")


class SpectralMeasureParameters(Spec):
    """Those of `spectral_measure`."""

    energies: Numbers
    broadening: float = BROADENING
    shots: int = LinpackParameters.key("shots")


class ThermalEnergyParameters(Spec):
    """Those of `thermal_energy`, with several inverse temperatures."""

    betas: Numbers
    steps: int = STEPS
    shots: int | None = None
    bases: Word = BASES[0]


LINPACK = LinpackParameters.model_construct()
TIME_SERIES = TimeSeriesParameters.model_construct()
SPECTRAL_MEASURE = SpectralMeasureParameters.model_construct()
THERMAL_ENERGY = ThermalEnergyParameters.model_construct()
