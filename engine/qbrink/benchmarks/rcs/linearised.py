"""An error model's mean scores near some scales, so that a fit needs few evaluations."""

from collections.abc import Sequence

import numpy as np

from qbrink.benchmarks.rcs.error_model import (
    MOST_EXACT_XEB_QUBITS,
    STATE,
    ErrorModel,
)
from qbrink.benchmarks.rcs.shapes import Shape
from qbrink.support.arrays import Floats

# How many circuits of one depth get population dynamics. The others have the mean of their biases.
_MOST_MODELLED, _MOST_MODELLED_IF_LARGE = 12, 3


class Linearised:
    """ln of the mean scores of some shapes, as a linear function of the two scales."""

    def __init__(self, model: ErrorModel, shapes: Sequence[Shape]) -> None:
        self._model, self._shapes = model, shapes
        exponents = {shape: model.exponents(shape) for shape in dict.fromkeys(shapes)}
        self.exponents = np.array([exponents[shape] for shape in shapes])
        self._origin, self._biases = np.zeros(2), np.zeros(len(shapes))
        self.bias_slopes = np.zeros_like(self.exponents)
        self._modelled: dict[int, list[Shape]] = {}
        for shape in exponents:
            size = max(map(len, shape.pieces), default=model.qubits)
            most = _MOST_MODELLED if size <= MOST_EXACT_XEB_QUBITS else _MOST_MODELLED_IF_LARGE
            if len(own := self._modelled.setdefault(shape.depth, [])) < most or shape.supports:
                own.append(shape)
        self._chosen = [shape for own in self._modelled.values() for shape in own]
        self._chosen_exponents = np.array([exponents[shape] for shape in self._chosen])
        place = {shape: number for number, shape in enumerate(self._chosen)}
        self._sources = [
            [place[each] for each in ([shape] if shape in place else self._modelled[shape.depth])]
            for shape in shapes
        ]

    def biases_at(self, scales: Floats) -> Floats:
        """Return ln of each mean score over the chance of no error, by population dynamics."""
        own = self._model.ln_scores(self._chosen, scales) + self._chosen_exponents @ scales
        return np.array([own[places].mean() for places in self._sources])

    def move_to(self, scales: Floats) -> None:
        """Evaluate the biases and their slopes there. Until then they are taken as zero."""
        self._origin = origin = np.maximum(scales, 0)
        self._biases = self.biases_at(origin)
        steps = 0.1 * origin + 0.01 / self.exponents.max(axis=0)
        # Readout errors only multiply a fidelity.
        for scale in range(1 if self._shapes[0].kind == STATE else 2):
            moved = self.biases_at(origin + steps * np.eye(2)[scale])
            self.bias_slopes[:, scale] = (moved - self._biases) / steps[scale]

    def biases(self, scales: Floats) -> Floats:
        """Return the linear approximation to `biases_at`."""
        return np.asarray(self._biases + self.bias_slopes @ (scales - self._origin))

    def ln_scores(self, scales: Floats) -> Floats:
        """Return ln of each mean score."""
        return np.asarray(self.biases(scales) - self.exponents @ scales)

    @property
    def slopes(self) -> Floats:
        """The derivatives of `ln_scores`, as [shape, scale]."""
        return np.asarray(self.bias_slopes - self.exponents)


def predicted_scores(model: ErrorModel, shapes: Sequence[Shape]) -> Floats:
    """Return the mean score of each shape under the model's own errors, or NaN where unknown."""
    linear = Linearised(model, shapes)
    return np.asarray(np.exp(linear.biases_at(np.ones(2)) - linear.exponents.sum(axis=1)))
