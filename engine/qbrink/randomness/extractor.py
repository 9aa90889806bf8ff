"""What every extractor provides. Bits are arrays with one to a byte."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from dataclasses import dataclass
from typing import ClassVar

from qbrink.support.arrays import Bytes


@dataclass(frozen=True)
class Extractor(ABC):
    """It makes near-uniform bits from a source with enough min-entropy, and a uniform seed.

    Attributes:
        source_bits: The source's length.
        epsilon: The largest statistical distance of the output from uniform, even given the seed.
        is_proven: Whether that is a theorem.
    """

    source_bits: int
    epsilon: float

    is_proven: ClassVar[bool] = True

    @abstractmethod
    def entropy_for(self, bits: int) -> float:
        """Return the min-entropy that so many bits of output need."""

    @abstractmethod
    def seed_bits(self, bits: int) -> int:
        """Return the seed that they need."""

    @abstractmethod
    def seconds(self, bits: int) -> float:
        """Return a rough time for them on one thread."""

    @abstractmethod
    def output(self, source: Bytes, seed: Bytes, bits: int, threads: int) -> Bytes:
        """Return them."""

    def most_bits(self, entropy: float) -> int:
        """Return the longest output, in whole bytes, that this min-entropy allows."""
        lengths = range(8, int(min(entropy, self.source_bits)) + 1, 8)
        return 8 * bisect_right(lengths, entropy, key=self.entropy_for)
