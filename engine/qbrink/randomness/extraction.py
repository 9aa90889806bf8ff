"""Choosing an extractor and an output length, and running it."""

from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

from qbrink.networks.planning import MAX_SECONDS
from qbrink.randomness.entropy import EPSILON, checked_epsilon
from qbrink.randomness.extractor import Extractor
from qbrink.randomness.keyed_hash import Hmac
from qbrink.randomness.seeds import seed_from, seed_stream
from qbrink.randomness.toeplitz import Toeplitz
from qbrink.randomness.trevisan import Trevisan
from qbrink.support.arrays import Bytes
from qbrink.support.checks import checked_threads, number_between, whole_number
from qbrink.support.errors import InputError, unknown
from qbrink.support.wording import duration, shown

EXTRACTORS: dict[str, type[Extractor]] = {"toeplitz": Toeplitz, "trevisan": Trevisan, "hmac": Hmac}


@dataclass(frozen=True)
class Extraction:
    """A request for bits. Making one checks it."""

    extractor: str
    bits: int | None
    threads: int
    max_seconds: float

    def __post_init__(self) -> None:
        if str(self.extractor) not in EXTRACTORS:
            raise unknown("extractor", str(self.extractor), EXTRACTORS)
        if self.bits is not None and whole_number(self.bits, "bits", 8, 1 << 50) % 8:
            raise InputError(
                f"bits must be a multiple of 8, as the output is bytes, not {self.bits}"
            )
        number_between(self.max_seconds, "max_seconds", 0, 1e12)

    def length(self, extractor: Extractor, entropy: float) -> int:
        """Return how many bits to make, or refuse."""
        most = extractor.most_bits(entropy)
        if (bits := int(self.bits or max(8, most))) > most:
            raise InputError(
                f"there is too little entropy: {bits:,} bits of output need "
                f"{extractor.entropy_for(bits):,.0f}, and there are {max(0, entropy):,.0f} to use"
                + (f". Ask for at most {most:,}." if most else ". It takes more shots.")
            )
        if (seconds := extractor.seconds(bits) / self.threads) > self.max_seconds:
            raise InputError(
                f"{self.extractor} would take about {duration(seconds)} for {bits:,} bits. Ask for "
                "fewer, use toeplitz, or raise max_seconds."
            )
        return bits

    def run(self, extractor: Extractor, source: Bytes, seed: BinaryIO, bits: int) -> bytes:
        """Return so many bits."""
        drawn = seed_from(seed, extractor.seed_bits(bits))
        return np.packbits(extractor.output(source, drawn, bits, self.threads)).tobytes()


def extract_bits(
    source: bytes,
    seed: Any,
    min_entropy: float,
    *,
    extractor: str = "toeplitz",
    bits: int | None = None,
    epsilon: float = EPSILON,
    threads: int | None = None,
    max_seconds: float = MAX_SECONDS,
) -> bytes:
    """Extract nearly uniform bytes from any source whose min-entropy you vouch for.

    Args:
        source: The weakly random bytes.
        seed: The extractor's seed: uniformly random bytes, or the path of a file of them. If it is
            too short, the error says how many bytes are needed.
        min_entropy: A lower bound on the min-entropy of the whole source, in bits. It is taken on
            trust.
        extractor: "toeplitz" for Toeplitz hashing, "trevisan" for Trevisan's extractor, or "hmac"
            for the keyed hash HMAC-SHA-512, which is heuristic.
        bits: The number of bits to extract, a multiple of 8. By default it is as many as the
            entropy allows.
        epsilon: The largest statistical distance of the output from uniform.
        threads: The number of threads, by default Numba's setting.
        max_seconds: The time limit. An extraction that is estimated to take longer is refused.

    Returns:
        The extracted bits, packed into bytes.

    >>> rng = np.random.default_rng(0)
    >>> len(extract_bits(rng.bytes(1000), rng.bytes(2000), min_entropy=4000))
    495
    """
    if not isinstance(source, bytes | bytearray | memoryview) or not source:
        raise InputError(f"the source must be some bytes, not {shown(source)}")
    request = Extraction(extractor, bits, checked_threads(threads), max_seconds)
    given = np.frombuffer(source, np.uint8)
    chosen = EXTRACTORS[extractor](8 * len(given), checked_epsilon(epsilon))
    length = request.length(chosen, number_between(min_entropy, "min_entropy", 0, 8 * len(given)))
    with seed_stream(seed) as stream:
        return request.run(chosen, np.unpackbits(given), stream, length)
