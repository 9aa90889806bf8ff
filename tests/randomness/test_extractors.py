"""Each extractor against a plain version on Python's integers."""

import hashlib
import math

import numpy as np
import pytest
from scipy.linalg import toeplitz

import qbrink
from qbrink.randomness import toeplitz as hashing
from qbrink.randomness.extraction import EXTRACTORS
from qbrink.randomness.trevisan import FIELDS, WeakDesign

RNG = np.random.default_rng(0)
SOURCE, SEED = RNG.bytes(300), RNG.bytes(200_000)


def bits_of(content):
    return np.unpackbits(np.frombuffer(content, np.uint8))


def number_of(bits):
    return sum(int(bit) << place for place, bit in enumerate(bits))


def times(a, b, modulus):
    product, size = 0, modulus.bit_length() - 1
    for place in reversed(range(size)):
        product = product << 1 ^ a * (b >> place & 1)
        product ^= modulus * (product >> size)
    return product


@pytest.mark.parametrize(("length", "rows"), [(1, 1), (7, 7), (100, 3), (997, 64), (2000, 1500)])
def test_toeplitz_is_the_matrix_product(length, rows, monkeypatch):
    source, seed = bits_of(SOURCE)[:length], bits_of(SEED)
    matrix = toeplitz(seed[length - 1 : length - 1 + rows], seed[:length][::-1]).astype(int)
    expected, extractor = matrix @ source % 2, hashing.Toeplitz(length, 0.1)
    assert extractor.output(source, seed, rows, 1).tolist() == expected.tolist()
    for name, small in (("_LEAST_BLOCK", 8), ("_MOST_ROWS", 50), ("_BITS_AT_ONCE", 300)):
        monkeypatch.setattr(hashing, name, small)
    assert extractor.output(source, seed, rows, 2).tolist() == expected.tolist()


def test_toeplitz_is_exact_where_its_sums_are_largest():
    length, seed = (1 << 21) + 3, np.ones(1 << 22, np.uint8)
    seed[length + 9] = 0
    found = hashing.Toeplitz(length, 0.1).output(np.ones(length, np.uint8), seed, 1 << 20, 2)
    assert (found[:10].all(), found[10:].any()) == (True, False)


@pytest.mark.parametrize(
    ("epsilon", "size", "bits"),
    [(0.01, 64, 400), (1e-9, 128, 24), (1e-18, 192, 8), (1e-28, 256, 8)],
)
def test_trevisan_is_its_definition(epsilon, size, bits):
    source, seed, modulus = bits_of(SOURCE), bits_of(SEED), 1 << size | FIELDS[size][0]
    expected = []
    for places in WeakDesign(bits, 2 * size, FIELDS[size][1]).sets(0, bits):
        point, mask, value = number_of(seed[places[:size]]), number_of(seed[places[size:]]), 0
        for first in range(0, len(source), size):
            value = times(value, point, modulus) ^ number_of(source[first : first + size])
        expected.append((value & mask).bit_count() % 2)
    found = qbrink.extract_bits(
        SOURCE, SEED, 2400, extractor="trevisan", bits=bits, epsilon=epsilon
    )
    assert bits_of(found).tolist() == expected


@pytest.mark.parametrize("size", FIELDS)
def test_each_field_is_one(size):
    """Rabin's test: x^(2^l) is x, and no x^(2^(l/q)) - x shares a factor with the modulus."""
    modulus, prime, powers = 1 << size | FIELDS[size][0], FIELDS[size][1], [2]
    for _ in range(size):
        powers.append(times(powers[-1], powers[-1], modulus))
    assert powers[-1] == 2
    for divisor in (q for q in (2, 3, 5) if size % q == 0):
        a, b = modulus, powers[size // divisor] ^ 2
        while b:
            a, b = sorted((a ^ b << a.bit_length() - b.bit_length(), b), reverse=True)
        assert a == 1
    assert prime >= 2 * size
    assert all(prime % each for each in range(2, prime))


@pytest.mark.parametrize(
    ("count", "size", "prime"), [(1, 4, 5), (6, 5, 5), (900, 5, 5), (1500, 6, 7), (1200, 128, 131)]
)
def test_the_weak_designs_overlaps_are_within_its_bound(count, size, prime):
    design = WeakDesign(count, size, prime)
    sets = design.sets(0, count)
    assert all(len(set(row)) == size for row in sets.tolist())
    assert 0 <= sets.min() <= sets.max() < design.seed_bits
    sums = [np.sum(2.0 ** np.isin(sets[:i], sets[i]).sum(axis=1)) for i in range(count)]
    assert max(sums) <= count - 1
    assert count < 100 or (
        max(np.subtract(sums, range(count))) > 0 and design.seed_bits < count * size
    )


def test_hmac_is_rfc_2104_with_a_key_for_each_block():
    def keyed(key):
        inner, outer = (bytes(byte ^ pad for byte in key.ljust(128, b"\0")) for pad in (0x36, 0x5C))
        return hashlib.sha512(outer + hashlib.sha512(inner + SOURCE).digest()).digest()

    expected = b"".join(keyed(SEED[first : first + 64]) for first in (0, 64, 128))[:150]
    assert qbrink.extract_bits(SOURCE, SEED, 2400, extractor="hmac", bits=1200) == expected
    assert [each.is_proven for each in EXTRACTORS.values()] == [True, True, False]


@pytest.mark.parametrize("name", EXTRACTORS)
def test_the_output_is_as_long_as_the_bound_allows_and_no_longer(name):
    length = 8 * len(qbrink.extract_bits(SOURCE, SEED, 1000, extractor=name))
    assert 800 < length <= 1000 - 2 * math.log2(1e6)
    with pytest.raises(qbrink.InputError, match=f"too little entropy.*at most {length}"):
        qbrink.extract_bits(SOURCE, SEED, 1000, extractor=name, bits=length + 8)
    with pytest.raises(qbrink.InputError, match="too little entropy"):
        qbrink.extract_bits(SOURCE, SEED, 40, extractor=name)
    with pytest.raises(qbrink.InputError, match="seed is too short"):
        qbrink.extract_bits(SOURCE, SEED[:100], 1000, extractor=name)


@pytest.mark.parametrize("name", EXTRACTORS)
def test_a_biased_source_comes_out_uniform(name):
    source = np.packbits(np.random.default_rng(1).random(80_000) < 0.1).tobytes()
    found = qbrink.extract_bits(source, SEED, -80_000 * math.log2(0.9), extractor=name)
    assert abs(2 * bits_of(found).mean() - 1) < 4 / math.sqrt(8 * len(found))


def test_a_seed_may_be_hexadecimal_but_no_other_text():
    expected = qbrink.extract_bits(SOURCE, SEED, 999)
    for text in (SEED.hex(), SEED.hex(" ").upper() + "\r\n", "\ufeff" + SEED.hex("\n", -32)):
        assert qbrink.extract_bits(SOURCE, text.encode(), 999) == expected
    assert qbrink.extract_bits(SOURCE, SEED.hex().encode("utf-16"), 999) == expected
    for seed in (
        bytes(999),
        SEED[:100] * 9,
        b"01" * 999,
        bytes(b & 127 for b in SEED),
    ):
        with pytest.raises(qbrink.InputError, match="plainly not uniform"):
            qbrink.extract_bits(SOURCE, seed, 999)
