"""The largest size again, with its errors scaled to the layer fidelity that IBM measured."""

from collections.abc import Callable
from dataclasses import asdict, replace
from functools import cached_property

from qbrink.assessment.size import Size
from qbrink.assessment.summary import MeasuredErrors
from qbrink.devices.calibration.model import LayerFidelity
from qbrink.studies.averages.cases import Case
from qbrink.support.json_data import Data
from qbrink.sweep.unit import FollowUps, all_of
from qbrink.workflow.study import Results, search_for


class MeasuredSize:
    """One factor on all gate errors keeps the critical noise, so the phase needs no more work."""

    def __init__(
        self, layers: Data, case_data: Data, modelled: Size, size_of: Callable[..., Size]
    ) -> None:
        self._layers, self._modelled = LayerFidelity(**layers), modelled
        self._case_data, self._size_of = case_data, size_of
        ramp = modelled.case.ramp
        # Rounded, since the last digits vary between machines and would change the units' ids.
        self._ratio = float(f"{min(self._layers.error_ratio, 0.99 * ramp.highest_level):.3g}")
        self._error_per_cycle = ramp.error_per_cycle(self._ratio)

    @cached_property
    def _size(self) -> Size:
        case = Case.from_data(self._case_data)
        noise = replace(case.ramp.at(self._ratio), readout_errors=case.ramp.base.readout_errors)
        name = f"{case.layout_name}, with the measured errors"
        scaled = replace(case, layout_name=name, ramp=replace(case.ramp, base=noise))
        return self._size_of(self._case_data | scaled.to_data(), seeks_fall=False)

    def _phase(self, results: Results) -> str | None:
        asymptote = self._modelled.known_asymptote(results)
        return asymptote.phase_at(self._error_per_cycle) if asymptote else None

    def _may_have_window(self, results: Results) -> bool:
        return self._phase(results) not in (None, "strong")

    def search(self, results: Results) -> FollowUps:
        """Return the units that are still needed."""
        if self._may_have_window(results):
            return all_of(search(results) for search in self._size.searches())
        return search_for(self._modelled.mode)(results)

    def entry(self, results: Results) -> MeasuredErrors:
        """Return what is known so far."""
        asymptote = self._modelled.known_asymptote(results)
        return MeasuredErrors(
            layer_fidelity=asdict(self._layers),
            error_ratio=self._ratio,
            error_per_cycle=self._error_per_cycle,
            phase=self._phase(results),
            margin=asymptote.level / self._ratio if asymptote and asymptote.level else None,
            size=self._size.entry(results) if self._may_have_window(results) else None,
        )
