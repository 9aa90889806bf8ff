"""Apply operators to matrix product states that have no weight on the vacuum.

This is plain LAPACK rather than quimb, whose compressions keep what has the largest norm. Here
the answer is an overlap that may be carried by a part of tiny norm, so the basis at each cut is
chosen to keep given overlaps exactly. It also needs no SVD, which would cost several times more.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from qbrink.kernels.mps_bases import basis_with_vacuum, normalize_groups
from qbrink.support.arrays import Floats

Operator = Sequence[Floats]
"""One tensor for each site, as [left bond, out, in, right bond]."""

_TINY = float(np.finfo(float).tiny)
# LAPACK's recursive QR is the faster one from about this many columns.
_PANEL = 32


@dataclass(frozen=True, eq=False)
class State:
    """A vector over all sites, without the vacuum.

    Attributes:
        tensors: One for each site, as [left bond, state, right bond]. Each but the first has
            orthonormal rows, and index 0 of a bond means that every site to its right is empty.
        ln_norm: The logarithm of the factor that multiplies them.
    """

    tensors: Sequence[Floats]
    ln_norm: float


def product_state(weights: Floats) -> State:
    """Return the product of the rows of `weights`, which all start with 1, less the vacuum."""
    tensors, ln_norm = [], -math.inf
    for site in weights[::-1]:
        tensor = np.zeros((2, len(site), 2))
        tensor[0, 0, 0] = 1
        ln_scale = max(ln_norm, 0)
        tensor[1, 1:, 0] = site[1:] * math.exp(-ln_scale)
        tensor[1, :, 1] = site * math.exp(ln_norm - ln_scale)
        norm = float(np.linalg.norm(tensor[1]))
        tensor[1] /= norm
        ln_norm = ln_scale + math.log(norm)
        tensors.append(tensor)
    tensors[0], tensors[-1] = tensors[0][:, :, :1], tensors[-1][1:]
    return State(tensors[::-1], ln_norm)


def overlap(state: State, weights: Floats) -> tuple[float, float]:
    """Return the sign and the logarithm of the state's sum under product weights."""
    row, logarithms = np.ones(1), [state.ln_norm]
    for tensor, site in zip(state.tensors, weights, strict=True):
        row = row @ (site @ tensor)
        size = float(np.abs(row).max())
        if not size > 0:
            return 0.0, -math.inf
        row /= size
        logarithms.append(math.log(size))
    return float(row[0]), math.fsum(logarithms)


def apply_operator(
    operator: Operator,
    state: State,
    products: Floats,
    guide: Sequence[Floats] | None,
    rank: int,
    random: np.random.Generator,
) -> State:
    """Return the operator times the state, compressed and with the vacuum removed.

    At each cut, the result agrees with the exact product on a few vectors over the sites to the
    left. Their number, plus one for the vacuum on the right, is the new bond.

    Args:
        operator: What to apply.
        state: What to apply it to.
        products: Product vectors whose overlaps are kept, as [site, vector, state].
        guide: The tensors of a further vector whose overlap is kept.
        rank: How many more left vectors to find from the largest parts of the result itself.
        random: The source of the sketch that finds them.
    """
    tests = _left_tests(operator, state, products, guide, rank, random)
    # The cutoff falls as the rank grows, or every rank would agree on what it had dropped.
    return _project(operator, state, tests, cutoff=1e-10 / rank**3)


_Tests = tuple[Floats, int, int]
"""Left vectors contracted with operator and state, and their groups for `normalize_groups`."""


def _left_tests(
    operator: Operator,
    state: State,
    products: Floats,
    guide: Sequence[Floats] | None,
    rank: int,
    random: np.random.Generator,
) -> list[_Tests]:
    """Sweep to the right, with a randomized range finder in place of the zip-up's SVD."""
    _, kept, states = products.shape
    widest = max(len(a) * len(b) for a, b in zip(operator, state.tensors, strict=True))
    sketch = random.standard_normal((widest + len(operator), rank))
    last_start = kept if guide is None else kept + 1
    rows, tests = np.ones((last_start + 1, 1)), []
    for site, (action, tensor) in enumerate(zip(operator[:-1], state.tensors, strict=False)):
        left, _, right = tensor.shape
        grown = rows.reshape(-1, left) @ tensor.reshape(left, -1)
        matrix = action.transpose(1, 3, 0, 2).reshape(-1, len(action) * states)
        grown = (matrix @ grown.reshape(len(rows), -1, right)).reshape(len(rows) * states, -1)
        width = grown.shape[1]
        parts = [(products[site, :, None] @ grown[: kept * states].reshape(kept, states, -1))[:, 0]]
        if guide is not None:
            guided = grown[kept * states : last_start * states]
            parts.append(guide[site].reshape(len(guided), -1).T @ guided)
        largest = grown[last_start * states :]
        if len(largest) > rank:
            sample = largest if width <= rank else largest @ sketch[site : site + width]
            largest = _span(sample).T @ largest
        rows = np.concatenate([*parts, largest])
        last_start = len(rows) - len(largest)
        normalize_groups(rows, kept, last_start)
        tests.append((rows, kept, last_start))
    return tests


def _project(operator: Operator, state: State, tests: list[_Tests], cutoff: float) -> State:
    """Sweep to the left, and keep at each cut the span of what the left vectors see."""
    tensors = []
    environment = np.ones((1, 1, 1))
    for site in reversed(range(len(operator))):
        action, tensor = operator[site], state.tensors[site]
        left, states, right = tensor.shape
        bond = environment.shape[2]
        block = tensor.transpose(1, 0, 2).reshape(-1, right) @ environment
        matrix = action.transpose(0, 1, 3, 2).reshape(len(action) * states, -1)
        block = (matrix @ block.reshape(-1, left * bond)).reshape(-1, states, left, bond)
        block = block.transpose(0, 2, 1, 3).reshape(-1, states * bond)
        if site == 0:
            break
        rows, singles, last_start = tests[site - 1]
        # Column 0 is the vacuum on the right. It never decays, so it must not mix with the rest.
        seen = rows @ block[:, 1:]
        normalize_groups(seen, singles, last_start)
        vectors = _span(seen.T).T
        basis = basis_with_vacuum(vectors, vectors @ seen.T, cutoff)
        tensors.append(basis.reshape(-1, states, bond))
        environment = (block @ basis.T).reshape(len(action), left, -1)
    block[0, 0] = 0
    size = max(float(np.abs(block).max()), _TINY)
    tensors.append((block / size).reshape(1, states, bond))
    return State(tensors[::-1], state.ln_norm + math.log(size))


def _span(matrix: Floats) -> Floats:
    """Return the Q of a QR factorization, whose accuracy does not depend on the columns' sizes."""
    size = min(matrix.shape)
    if size <= _PANEL:
        reflectors, scales, _, _ = lapack.dgeqrf(matrix[:, :size])
        return np.asarray(lapack.dorgqr(reflectors, scales, overwrite_a=True)[0])
    reflectors, panels, _ = lapack.dgeqrt(_PANEL, matrix[:, :size])
    identity = np.eye(len(matrix), size, order="F")
    return np.asarray(lapack.dgemqrt(reflectors, panels, identity, overwrite_c=True)[0])
