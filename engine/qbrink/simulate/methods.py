"""Choosing between a state vector and tensor network contraction for each piece of a circuit."""

from collections.abc import Callable
from dataclasses import dataclass

from qbrink.circuits.circuit import Circuit
from qbrink.networks.planning import Contractor
from qbrink.simulate.options import Options, contractor_of, fits_in_memory, options_of
from qbrink.simulate.state import state_bytes
from qbrink.support.errors import unknown

_METHODS = ("auto", "state-vector", "contraction")


@dataclass(frozen=True)
class Simulator:
    """The arguments of `amplitudes` that say how to simulate. Making one checks them."""

    method: str
    precision: str
    threads: int | None
    max_seconds: float
    announce: Callable[[str], object] | None

    def __post_init__(self) -> None:
        if self.method not in _METHODS:
            raise unknown("method", str(self.method), _METHODS)
        contractor_of(options_of(self.precision, self.threads, 0), self.max_seconds, None)

    def options(self, piece: Circuit) -> Options:
        """Return the precision and threads for a piece."""
        return options_of(self.precision, self.threads, piece.qubits)

    def fits(self, piece: Circuit) -> bool:
        """Tell whether a piece's state vector fits in memory."""
        return fits_in_memory(state_bytes(piece.qubits, self.options(piece)))

    def contractor(self, piece: Circuit) -> Contractor | None:
        """Return what contracts a piece, or None if it gets a state vector."""
        if self.method == "state-vector" or (self.method == "auto" and self.fits(piece)):
            return None
        return contractor_of(self.options(piece), self.max_seconds, self.announce)
