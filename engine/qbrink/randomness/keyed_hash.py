"""The HMAC construction of Eq. G68. It is heuristic: it takes HMAC-SHA-512 for an extractor."""

import hmac
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from qbrink.randomness.extractor import Extractor
from qbrink.support.arrays import Bytes

_DIGEST_BITS = 512


class Hmac(Extractor):
    """Each 512 bits of the seed are the key for 512 bits of the output."""

    is_proven = False

    def entropy_for(self, bits: int) -> float:
        """Each doubling of the output, and the hash itself, gets an equal share of the error."""
        doublings = (math.ceil(bits / _DIGEST_BITS) - 1).bit_length()
        return bits + (2 + doublings) * (1 + doublings - math.log2(self.epsilon))

    def seed_bits(self, bits: int) -> int:
        """See the base class."""
        return _DIGEST_BITS * math.ceil(bits / _DIGEST_BITS)

    def seconds(self, bits: int) -> float:
        """See the base class."""
        return 2e-10 * self.source_bits * math.ceil(bits / _DIGEST_BITS)

    def output(self, source: Bytes, seed: Bytes, bits: int, threads: int) -> Bytes:
        """See the base class."""
        message = np.packbits(source).tobytes()
        keys = np.packbits(seed[: self.seed_bits(bits)]).reshape(-1, _DIGEST_BITS // 8)
        with ThreadPoolExecutor(threads) as pool:
            digests = b"".join(
                pool.map(lambda key: hmac.digest(key.tobytes(), message, "sha512"), keys)
            )
        return np.unpackbits(np.frombuffer(digests, np.uint8), count=bits)
