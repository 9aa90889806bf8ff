"""Energy from measured bitstrings: Sec. 6.11 of the thesis."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qbrink.circuits.hamiltonians import Terms, support
from qbrink.circuits.samples import Samples, gathered
from qbrink.support.arrays import Floats
from qbrink.support.estimate import Estimate, around, mean_of


@dataclass(frozen=True)
class Setting:
    """A Pauli basis for each qubit, and the terms that it measures. Flags come before its bits."""

    basis: str
    terms: Sequence[tuple[str, float]]

    def _energies(self, outcomes: np.ndarray) -> Floats:
        energies = np.zeros(len(outcomes))
        for label, coefficient in self.terms:
            mask = sum(1 << len(label) - 1 - qubit for qubit in support(label))
            energies += coefficient * (1 - 2.0 * (np.bitwise_count(outcomes & mask) % 2))
        return energies

    def measured(self, samples: Samples) -> tuple[Estimate | None, int]:
        """Return the terms' mean over the shots whose flags are 0, and how many those are."""
        outcomes = gathered(samples, range(samples.bits))
        passed = outcomes < 1 << len(self.basis)
        if (count := int(samples.counts[passed].sum())) < 2:
            return None, count
        mean = mean_of(self._energies(outcomes[passed]), samples.counts[passed])
        # Shots that all agree leave room for a rare one that would not.
        unseen = 2 * sum(abs(size) for label, size in self.terms if support(label)) / count
        return mean if mean.stderr > unseen else around(mean.value, unseen), count

    def expected(self, chances: Floats) -> float:
        """Return the same mean over a distribution."""
        passed = chances[: 1 << len(self.basis)]
        return float(self._energies(np.arange(len(passed))) @ passed / passed.sum())


def settings_for(terms: Terms) -> list[Setting]:
    """Share out the terms among few bases.

    >>> [each.basis for each in settings_for((("ZZ", 1), ("XI", 1), ("IX", 1)))]
    ['XX', 'ZZ']
    """
    groups: list[tuple[dict[int, str], list[tuple[str, float]]]] = []
    # Strings of one letter go first, which gives a spin model one basis for each letter.
    for term in sorted(terms, key=lambda term: (len(used := {*term[0]} - {"I"}), sorted(used))):
        needed = {qubit: term[0][qubit] for qubit in support(term[0])}
        fitting = (g for g in groups if all(g[0].get(q, p) == p for q, p in needed.items()))
        if not (group := next(fitting, None)):
            groups.append(group := ({}, []))
        group[0].update(needed)
        group[1].append(term)
    qubits = range(len(terms[0][0]))
    return [Setting("".join(basis.get(q, "Z") for q in qubits), own) for basis, own in groups]
