"""Gates. The first qubit of a pair is the left factor of a matrix."""

import cmath
import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qbrink.support.errors import InputError, unknown

Matrix = NDArray[np.complex128]

# Loose enough for entries typed with four digits.
_UNITARY_TOLERANCE = 1e-3
_ROUNDING = 1e-14
_FSIM = re.compile(r"fsim\(([^,]*),([^,]*)\)")
_DECIMAL = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_ANGLE = re.compile(rf"([-+])?({_DECIMAL})?(?:(?(2)\*?)(pi))?(?:/({_DECIMAL}))?")


def fsim(theta: float, phi: float) -> Matrix:
    """Return the gate that swaps 01 and 10 by `theta`, and turns the phase of 11 by `-phi`."""
    stay, hop = math.cos(theta), -1j * math.sin(theta)
    phase = cmath.exp(-1j * phi)
    return np.array([[1, 0, 0, 0], [0, stay, hop, 0], [0, hop, stay, 0], [0, 0, 0, phase]])


def rotation(angle: Any, axis: Any) -> Matrix:
    """Return exp(-i angle/2 (cos(axis) X + sin(axis) Y)), or a stack of them for arrays."""
    angle, axis = np.broadcast_arrays(angle, axis)
    stay, flip = np.cos(angle / 2), -1j * np.sin(angle / 2)
    rows = [[stay, flip * np.exp(-1j * axis)], [flip * np.exp(1j * axis), stay]]
    return np.moveaxis(np.array(rows), (0, 1), (-2, -1))


def z_rotation(angle: Any) -> Matrix:
    """Return exp(-i angle/2 Z), or a stack of them."""
    return np.asarray(np.exp(0.5j * np.multiply.outer(angle, [-1, 1]))[..., None] * np.eye(2))


def euler_angles(unitaries: Matrix) -> NDArray[np.float64]:
    """Return theta, phi and lambda of Rz(phi) Ry(theta) Rz(lambda) along the last axis."""
    special = unitaries / np.sqrt(np.linalg.det(unitaries).astype(complex))[..., None, None]
    flip, stay = special[..., 1, 0], special[..., 1, 1]
    theta = 2 * np.arctan2(np.abs(flip), np.abs(stay))
    # Where only their sum or difference matters, lambda is 0. So a Clifford gate has quarter turns.
    flip = np.where(np.abs(flip) < _ROUNDING, stay, flip)
    stay = np.where(np.abs(stay) < _ROUNDING, flip, stay)
    angles = np.stack([theta, np.angle(stay) + np.angle(flip), np.angle(stay) - np.angle(flip)], -1)
    quarters = np.round(angles / (math.pi / 2)) * (math.pi / 2) + 0.0
    return np.where(np.abs(angles - quarters) < _ROUNDING, quarters, angles)


def euler_rotation(theta: Any, phi: Any, lam: Any) -> Matrix:
    """Return Rz(phi) Ry(theta) Rz(lambda), or a stack of them."""
    return np.asarray(z_rotation(phi) @ rotation(theta, math.pi / 2) @ z_rotation(lam))


PAULIS: Matrix = np.array(
    [[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]]
)
PAULI_PAIRS: Matrix = np.array([np.kron(left, right) for left in PAULIS for right in PAULIS])
HADAMARD: Matrix = (PAULIS[1] + PAULIS[3]) / math.sqrt(2)
T_GATE: Matrix = np.diag([1, cmath.exp(0.25j * math.pi)])
ROOT_X, ROOT_Y, ROOT_W = T_GATE[1, 1] * rotation(math.pi / 2, np.array([0, 2, 1]) * math.pi / 4)

_ECR_ROWS = [[0, 0, 1, 1j], [0, 0, 1j, 1], [1, -1j, 0, 0], [-1j, 1, 0, 0]]
_NAMED: dict[str, Matrix] = {
    "iswap": fsim(-math.pi / 2, 0),
    "sqrt-iswap": fsim(-math.pi / 4, 0),
    "cz": fsim(0, math.pi),
    "sycamore": fsim(math.pi / 2, math.pi / 6),
    "cx": np.eye(4, dtype=complex)[[0, 1, 3, 2]],
    "ecr": np.asarray(np.array(_ECR_ROWS) / math.sqrt(2), dtype=complex),
}


def pauli_transfer(unitaries: Matrix) -> NDArray[np.float64]:
    """Return [P, Q] = the part of U Q U^dagger along P, for a gate or a stack of them."""
    paulis = PAULIS if unitaries.shape[-1] == 2 else PAULI_PAIRS
    size, basis = len(paulis), paulis.reshape(len(paulis), -1)
    both = unitaries[..., :, None, :, None] * unitaries.conj()[..., None, :, None, :]
    on_paulis = (both.reshape(-1, size) @ basis.T).reshape(*unitaries.shape[:-2], size, size)
    return np.asarray((basis.conj() @ on_paulis).real / unitaries.shape[-1])


@dataclass(frozen=True)
class Gate:
    """A gate as the user gave it: a name, or 16 entries row by row."""

    name: str
    entries: tuple[complex, ...] = ()

    @property
    def unitary(self) -> Matrix | None:
        """The gate's matrix, or None for "haar", which is drawn anew at each use."""
        if self.entries:
            # The nearest exact unitary, so that rounded entries leak no weight.
            left, _, right = np.linalg.svd(np.reshape(self.entries, (4, 4)))
            return np.asarray(left @ right, dtype=complex)
        if match := _FSIM.fullmatch(self.name):
            return fsim(_angle(match[1]), _angle(match[2]))
        return None if self.name == "haar" else _NAMED[self.name]

    def to_data(self) -> Any:
        """Return the JSON form, which `as_gate` reads back."""
        if not self.entries:
            return self.name
        matrix = np.reshape(self.entries, (4, 4))
        return {"real": matrix.real.tolist(), "imag": matrix.imag.tolist()}


def as_gate(value: Any) -> Gate:
    """Return the gate for a name, "fsim(theta, phi)", a 4x4 matrix, or its real and imag parts.

    >>> as_gate("fSim(pi/2, 0.09*pi)").name
    'fsim(pi/2,0.09*pi)'
    """
    if isinstance(value, Gate):
        return value
    if not isinstance(value, str):
        return Gate("unitary", tuple(_checked_matrix(value).ravel().tolist()))
    name = "".join(value.lower().split())
    if match := _FSIM.fullmatch(name):
        for angle in match.groups():
            _angle(angle)
    elif name != "haar" and name not in _NAMED:
        raise unknown("gate", value, [*_NAMED, "haar", "fsim(theta, phi)"])
    return Gate(name)


def _angle(text: str) -> float:
    match = _ANGLE.fullmatch(text)
    if match and (match[2] or match[3]) and (divisor := float(match[4] or 1)):
        angle = float(match[2] or 1) * (math.pi if match[3] else 1) / divisor
        if math.isfinite(angle):
            return -angle if match[1] == "-" else angle
    raise InputError(f"cannot read the angle {text!r}. Give radians, as in 1.57, pi/2 or 0.09*pi.")


def _checked_matrix(value: Any) -> Matrix:
    parts = value if isinstance(value, dict) else {"real": value}
    for key in parts:
        if key not in ("real", "imag"):
            raise unknown("key", key, ("real", "imag"))
    try:
        real, imag = (
            np.array(parts.get(key, np.zeros((4, 4))), dtype=complex) for key in ("real", "imag")
        )
        if real.shape != (4, 4) or imag.shape != (4, 4):
            raise ValueError
    except (TypeError, ValueError, OverflowError):
        raise InputError('a gate is a name, such as "iswap", or 4 rows of 4 numbers') from None
    with np.errstate(over="ignore", invalid="ignore"):
        matrix = real + 1j * imag
        defect = np.abs(matrix @ matrix.conj().T - np.eye(4)).max()
    if not defect <= _UNITARY_TOLERANCE:
        raise InputError(
            f"the gate's matrix is not unitary: U U^dagger is off the identity by {defect:.2g}. "
            "Check its entries, and give at least four digits."
        )
    return matrix


OTHER_END_FIRST = np.ix_([0, 2, 1, 3], [0, 2, 1, 3])
"""Indexes a two-qubit matrix so that its factors change places."""
