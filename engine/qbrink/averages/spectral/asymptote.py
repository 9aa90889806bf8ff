"""What the spectral method returns, in the form that a unit stores."""

from dataclasses import asdict, dataclass
from typing import Self

from qbrink.support.estimate import Estimate
from qbrink.support.json_data import Data


@dataclass(frozen=True, kw_only=True)
class Asymptote:
    """The noise at which the slowest mode decays as fast as the chance of no error.

    Attributes:
        critical: The error per cycle there, or None. Its interval covers the truncation error.
        level: The level of noise there, on the ramp that was searched.
        is_settled: False if the interval is wider than was asked for, or if no value was found.
        lower_bound: If no value was found, an error per cycle below which no mode was slow.
        reason: Why there is no value, or why it has not settled.
        method: "dense", "sparse", "pauli-strings" or "hamming-weights".
        basis_states: How many the last calculation had.
        qubit_shares: Each qubit's share of the slowest mode. They add up to 1.
    """

    critical: Estimate | None = None
    level: float | None = None
    is_settled: bool = True
    lower_bound: float | None = None
    reason: str | None = None
    method: str = ""
    basis_states: int = 0
    qubit_shares: tuple[float, ...] = ()

    def to_data(self) -> Data:
        """Return the JSON form, which `from_data` reads back."""
        return asdict(self)

    @classmethod
    def from_data(cls, data: Data) -> Self:
        """Return the result whose JSON form this is."""
        critical = data["critical"] and Estimate(**data["critical"])
        return cls(**data | {"critical": critical, "qubit_shares": tuple(data["qubit_shares"])})

    @property
    def weakest_qubits(self) -> list[int]:
        """All qubits, with the largest share first."""
        return sorted(range(len(self.qubit_shares)), key=lambda q: -round(self.qubit_shares[q], 6))

    def phase_at(self, error_per_cycle: float) -> str:
        """Return "weak", "strong", "near" if within the interval, or "unknown"."""
        if self.critical is None:
            return "weak" if error_per_cycle < (self.lower_bound or 0) else "unknown"
        if self.critical.low <= error_per_cycle <= self.critical.high:
            return "near"
        return "weak" if error_per_cycle < self.critical.low else "strong"
