"""A random matrix's thermal energy, by METTS."""

from collections.abc import Iterator, Mapping
from typing import Any

from qbrink.benchmarks.linear_algebra import measure
from qbrink.benchmarks.linear_algebra.metts import MettsChain
from qbrink.benchmarks.linear_algebra.parameters import (
    ThermalEnergyParameters,
)
from qbrink.benchmarks.linear_algebra.targets import Boltzmann
from qbrink.studies.benchmarks.matrix_curves import (
    COLUMNS,
    MATRIX,
    CurveDevice,
    CurveSpec,
    MatrixCurveStudy,
    problem_in,
    result_of,
)
from qbrink.support.json_data import Data
from qbrink.sweep.unit import Method

# Beyond this, the check takes too long to make before the run.
_MOST_CHECKED_QUBITS = 8


class _Spec(CurveSpec, ThermalEnergyParameters):
    pass


def _compute(parameters: Mapping[str, Any], seed: int) -> Data:
    options, chain = parameters["at"] | parameters["polynomials"], MettsChain(**parameters["chain"])
    return result_of(measure.sampled_energy(*problem_in(parameters), chain, seed=seed, **options))


class ThermalEnergyStudy(MatrixCurveStudy):
    """A point is one chain."""

    spec = _Spec
    along = "betas"
    unit_method = Method("metts-chain", 1, _compute)
    columns = ("beta", *COLUMNS, "autocorrelation_steps")
    axes = "beta", "Inverse temperature", "Energy"
    caption = "The thermal energy Tr(H exp(−βH)) / Tr exp(−βH)."
    method = (
        MATRIX,
        "Each value is the mean along a Markov chain of minimally entangled typical thermal "
        "states, less its first tenth. Every step has shots of its own. Errors allow for the "
        "chain's autocorrelation, by Geyer's initial monotone sequence.",
    )

    @staticmethod
    def settings(spec: Any, table: CurveDevice) -> Iterator[Data]:
        """Yield a Markov chain for each inverse temperature, with the higher of its two degrees."""
        chain = vars(MettsChain(spec.steps, spec.shots, spec.bases))
        own = {"chain": chain, "polynomials": {"degree": table.degree, "accuracy": table.accuracy}}
        for beta in sorted(set(spec.betas)):
            degree = max(
                Boltzmann(beta, k).degree_for(table.degree, table.accuracy) for k in (0, 1)
            )
            yield own | {"at": {"beta": beta}, "degree": degree}

    @classmethod
    def check(cls, spec: Any, case: Data) -> None:
        """Refuse too few shots at the lowest temperature."""
        if case["qubits"] <= _MOST_CHECKED_QUBITS:
            racbem, last = problem_in(case | {"seed": spec.seed})[1], case["settings"][-1]
            chain = MettsChain(**last["chain"])
            chain.shots_for(chain.thermal(racbem, **last["at"], **last["polynomials"]))

    def circuits_in(self, case: Data) -> float:
        """Return two for each state that the chain is likely to visit."""
        return float(2 * min(case["settings"][0]["chain"]["steps"], 4 * 2 ** case["qubits"] + 40))
