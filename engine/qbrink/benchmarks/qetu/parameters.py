"""The parameters of QETU, for the functions, the kinds of task and campaigns."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from qbrink.benchmarks.qetu.bisection import FAILURE_PROBABILITY, METHODS
from qbrink.benchmarks.qetu.evolution import TROTTER_STEPS, Trotter
from qbrink.benchmarks.qetu.levels import MOST_SOLVED_QUBITS, checked_initial
from qbrink.benchmarks.qetu.preparation import FILTERS, Preparation
from qbrink.circuits import hamiltonians
from qbrink.circuits.hamiltonians import Terms
from qbrink.formats.hamiltonian_text import checked_terms, parsed_terms
from qbrink.support.checks import whole_numbers
from qbrink.support.errors import InputError, located, unknown
from qbrink.support.json_data import Data
from qbrink.support.limits import MOST_SHOTS
from qbrink.support.parameters import Numbers, Spec, Word, in_lower_case
from qbrink.support.wording import shown

THESIS = "Dong's thesis, “Quantum Signal Processing Algorithm and Its Applications”"

_MODELS = {"ising": "field", "heisenberg": "exchange"}


class HamiltonianParameters(Spec):
    """A built-in model, a file, or a file's text."""

    hamiltonian: str = ""
    terms: str = ""
    field: float | None = None
    exchange: list[float] | None = None
    initial: str | None = None
    control_free: bool = True

    @property
    def model(self) -> str:
        """What to call the Hamiltonian."""
        name = self.hamiltonian.strip()
        return name.lower() if name.lower() in _MODELS else Path(name).name or "own terms"

    def problems(
        self, sizes: Sequence[float] | None, folder: Path | None, check: Callable[[Data], object]
    ) -> Iterator[Data]:
        """Yield the terms and the initial state at each size. With no folder, files are refused.

        `check` refuses a problem that cannot be run, so that another default state is taken.
        """
        if bool(self.hamiltonian) == bool(self.terms):
            raise InputError('give hamiltonian, as "ising", "heisenberg" or a file; or give terms')
        for model, key in _MODELS.items():
            if getattr(self, key) is not None and self.hamiltonian.strip().lower() != model:
                raise InputError(f'{key} goes only with hamiltonian = "{model}"')
        counts = whole_numbers(sizes or (), "each number of qubits", 1, MOST_SOLVED_QUBITS)
        for terms in self._each(counts, folder):
            if self._is_own and counts not in ([], [len(terms[0][0])]):
                raise InputError(
                    f"the Hamiltonian has {len(terms[0][0])} qubits. Leave qubits out."
                )
            yield self._problem(terms, check)

    def _problem(self, terms: Terms, check: Callable[[Data], object]) -> Data:
        def starting(state: str) -> Data:
            return {"terms": terms, "initial": state}

        return starting(checked_initial(terms, self.initial, lambda state: check(starting(state))))

    @property
    def _is_own(self) -> bool:
        return self.hamiltonian.strip().lower() not in _MODELS

    def _each(self, sizes: list[int], folder: Path | None) -> list[Terms]:
        if self.terms:
            with located("terms"):
                return [parsed_terms(self.terms)]
        if not self._is_own:
            if not sizes:
                raise InputError(f"give qubits, the length of the {self.model} chain")
            build, own = getattr(hamiltonians, f"{self.model}_hamiltonian"), _MODELS[self.model]
            options = {} if getattr(self, own) is None else {own: getattr(self, own)}
            return [hamiltonians.terms_of(build(size, **options)) for size in sizes]
        if folder is None:
            raise InputError(
                f"{unknown('model', self.hamiltonian, _MODELS)} A campaign keeps all it needs in "
                'its own file, so paste a file\'s text into terms = """...""".'
            )
        if not os.path.exists(path := folder / self.hamiltonian.strip()):
            mistake = unknown("model", self.model[:50], _MODELS)
            raise InputError(f"there is no file {shown(str(path))}, and it is an {mistake}")
        return [checked_terms(path)]


class FilterParameters(HamiltonianParameters):
    """The arguments of `prepare_ground_state`, with several degrees."""

    degrees: Numbers | None = None
    accuracy: float | None = None
    filter: Word = FILTERS[0]
    multilevel: bool = False
    amplifications: Annotated[Any, BeforeValidator(in_lower_case)] = 0
    trotter_steps: int = TROTTER_STEPS
    trotter_order: int = 1

    def settings(self) -> list[Data]:
        """Return what `preparation_of` needs beside a problem, for each degree."""
        own = self.model_dump(include={"accuracy", "filter", "multilevel", "amplifications"})
        own["trotter"] = vars(Trotter(self.trotter_steps, self.trotter_order, self.control_free))
        degrees = whole_numbers(self.degrees, "each degree", 2, 10**9) if self.degrees else [None]
        return [own | {"degree": degree} for degree in degrees]

    def preparations(self, problem: Data, shots: int) -> list[Preparation]:
        """Return the filters for each degree, if enough of so many shots would pass them."""
        plans = [preparation_of(problem, setting) for setting in self.settings()]
        for plan in plans:
            plan.require_enough(shots)
        return plans


class GroundStateParameters(FilterParameters):
    """The filters' parameters, with the number of shots in each basis."""

    shots: int = Field(100_000, ge=2, le=MOST_SHOTS)


class BisectionParameters(HamiltonianParameters):
    """The arguments of `bisect_energy`, with several precisions."""

    precisions: Numbers
    overlap: float | None = None
    method: Word = METHODS[0]
    failure_probability: float = FAILURE_PROBABILITY


GROUND_STATE = GroundStateParameters.model_construct()
BISECTION = BisectionParameters.model_construct()


def terms_in(problem: Mapping[str, Any]) -> Terms:
    """Return a problem's terms, which may have come through JSON."""
    return (*((label, coefficient) for label, coefficient in problem["terms"]),)


def preparation_of(problem: Mapping[str, Any], setting: Mapping[str, Any]) -> Preparation:
    """Return the checked filters for a problem."""
    options = {**setting, "trotter": Trotter(**setting["trotter"])}
    return Preparation(terms_in(problem), problem["initial"], **options)
