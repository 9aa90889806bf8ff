"""Each extractor's throughput at two sizes, and the Hamming filter on a million strings.

Run it on a quiet machine with: scripts/benchmark randomness
It exits with 1 if Toeplitz hashing is not near-linear.
"""

import sys
import time

import numpy as np

import qbrink
from qbrink.kernels.bits.hamming import far_apart
from qbrink.randomness.hamming import words_of

POWERS = (20, 26)
# The output length in Morvan et al.'s Fig. 20.
SHORT = 4096
# A bit of the larger source may take so many times as long. Quadratic time would give 64.
MOST_SLOWING = 4
ENOUGH_SECONDS = 3
STRINGS, PLAIN_STRINGS = 10**6, 50_000


def best_time(call):
    """Return the best time of as many calls as fit in a few seconds, and the last result."""
    times = []
    while sum(times) < ENOUGH_SECONDS or len(times) < 2:
        start, result = time.perf_counter(), call()
        times.append(time.perf_counter() - start)
    return min(times), result


def slowing(rng, extractor, length):
    """Print the throughputs, and return how much longer a bit of the larger source takes."""
    each = []
    for size in (1 << power for power in POWERS):
        source, seed, bits = rng.bytes(size // 8), rng.bytes(size // 4), length or size // 2
        seconds, _ = best_time(
            lambda a=source, b=seed, n=size, m=bits: qbrink.extract_bits(
                a, b, n, extractor=extractor, bits=m
            )
        )
        each.append(seconds / size)
        print(
            f"{extractor:9}{size:>11,} -> {bits:>10,} bits: {seconds:8.4f} s, "
            f"{size / seconds / 1e6:7.2f} Mbit/s in, {bits / seconds:12,.0f} bit/s out"
        )
    return each[1] / each[0]


def hamming(rng):
    """Time the filter, against comparing each string with all that were kept."""
    packed = np.packbits(rng.random((STRINGS, 70)) < 0.5, axis=1)
    samples = qbrink.Samples(70, packed, np.ones(STRINGS, int))
    seconds, kept = best_time(lambda: qbrink.hamming_filter(samples, 15))
    print(f"The filter at distance 15 keeps {kept.shots:,} of {STRINGS:,} in {seconds:.1f} s")
    few = qbrink.Samples(70, packed[:PLAIN_STRINGS], np.ones(PLAIN_STRINGS, int))
    own = best_time(lambda: qbrink.hamming_filter(few, 15, threads=1))[0]
    plain = best_time(lambda: far_apart(words_of(few.packed), 15))[0]
    print(
        f"On {PLAIN_STRINGS:,} and one thread, a plain Numba loop is {plain / own:.0f} times slower"
    )


def main():
    """Run them all."""
    rng = np.random.default_rng(0)
    slowings = [slowing(rng, "toeplitz", length) for length in (SHORT, None)]
    print("Toeplitz's time for each bit grows {:.2f} and {:.2f} times".format(*slowings))
    for extractor in ("trevisan", "hmac"):
        slowing(rng, extractor, SHORT)
    hamming(rng)
    sys.exit(max(slowings) > MOST_SLOWING)


if __name__ == "__main__":
    main()
