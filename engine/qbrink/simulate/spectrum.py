"""The probabilities of a distribution, without the bitstrings that have them."""

from dataclasses import dataclass

import numpy as np

from qbrink.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Spectrum:
    """How the probabilities of N bitstrings are spread.

    Attributes:
        size: N.
        values: N times a probability, in ascending order.
        shares: The fraction of bitstrings that have each value.
        is_binned: Whether each value is the mean of a bin whose width is a thousandth of it.
    """

    size: int
    values: Floats
    shares: Floats
    is_binned: bool = False

    @property
    def ideal_xeb(self) -> float:
        """The linear XEB of samples with no error, which is 1 for Porter-Thomas."""
        return float(self.shares @ self.values**2 - 1)

    def with_white_noise(self, fidelity: float) -> Floats:
        """Return the values if a shot is ideal with this chance, and otherwise uniform."""
        return 1 - fidelity + fidelity * self.values


def spectrum_of(probabilities: Floats) -> Spectrum:
    """Return the spectrum of a whole distribution."""
    values, counts = np.unique(probabilities * len(probabilities), return_counts=True)
    return Spectrum(len(probabilities), values, counts / len(probabilities))


def porter_thomas_spectrum(qubits: int) -> Spectrum:
    """Return that of a deep random circuit on many qubits, in bins. It ends at 80."""
    edges = np.append(0, np.geomspace(1e-10, 80, 30_000))
    lows, widths = edges[:-1], np.diff(edges)
    shares = np.exp(-lows) * -np.expm1(-widths)
    return Spectrum(1 << qubits, lows + widths / 2 - widths**2 / 12, shares, is_binned=True)
