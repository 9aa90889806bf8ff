"""One family's results, as its entry in the summary."""

import math
import statistics
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property

from qbrink.benchmarks.rcs.correction import CLEARLY, has_signal
from qbrink.benchmarks.rcs.error_model import STATE
from qbrink.benchmarks.rcs.recipe import KINDS, MIRROR, PATCHED, kind_name, method_of
from qbrink.benchmarks.rcs.shapes import Shape
from qbrink.experiments import combining
from qbrink.experiments.combining import KindFit
from qbrink.experiments.corrections import correction_unit, model_of
from qbrink.experiments.families import Family, Member
from qbrink.experiments.standing import Standing
from qbrink.support.errors import InputError
from qbrink.support.estimate import Estimate, cells_with_error, cells_with_interval, estimate_in
from qbrink.support.json_data import Data
from qbrink.support.propagation import Propagated, weighted_sum
from qbrink.support.wording import joined
from qbrink.sweep.unit import Unit
from qbrink.workflow.study import Results
from qbrink.xeb.decay import fit_decay

_LEAST_P_VALUE = 1e-3
# A score that is so many times the fidelity of its own circuit says more of the model than of it.
_MOST_BIAS = 3
_MOST_PARTITIONS = 10
_DOUBTS: tuple[tuple[str, Callable[[Data], bool]], ...] = (
    ("The {kind} circuits of {depths} cycles have no signal.", lambda p: not p["has_signal"]),
    (
        "The {kind} circuits of {depths} cycles have no corrected value, as no method could "
        "average their score.",
        lambda p: p["has_signal"] and p["fidelity"] is None,
    ),
    (
        f"The {{kind}} circuits of {{depths}} cycles score over {_MOST_BIAS} times their own "
        "fidelity, so the corrected value rests mostly on the error model.",
        lambda p: (p["bias_factor"] or 1) < 1 / _MOST_BIAS,
    ),
    (
        "With only one {kind} circuit at {depths} cycles, the error lacks the spread between "
        "circuits.",
        lambda p: p["circuits"] == 1,
    ),
)


class Reduction:
    """The corrections of a family's kinds of circuit, and then its standing."""

    def __init__(self, family: Family, seed: int) -> None:
        self.family, self._seed = family, seed
        kinds = (kind for kind in KINDS if kind in family.by_kind)
        self._corrections = {kind: correction_unit(family, kind) for kind in kinds}
        self._model = model_of(family)

    def missing(self, results: Results) -> list[Unit]:
        """Return the units to run next."""
        if lacking := [unit for unit in self._corrections.values() if not results(unit)]:
            return lacking
        standing = self._standing(self._fits(results))
        return [unit for unit in standing.units() if not results(unit)] if standing else []

    def _found(self, results: Results) -> dict[str, Data]:
        return {kind: found for kind, u in self._corrections.items() if (found := results(u))}

    def _fits(self, results: Results) -> list[KindFit]:
        return [
            combining.kind_fit(kind, found["fit"], [*self.family.fulls])
            for kind, found in self._found(results).items()
            if found["fit"]
        ]

    def _standing(self, fits: Sequence[KindFit]) -> Standing | None:
        if not (ln_fidelity := combining.ln_fidelity_at(fits, self.family.headline_depth)):
            return None
        telling = [fit for fit in fits if fit.has_decay] or fits
        scale = combining.mean_of_fits([fit.gate_scale for fit in telling]).value
        return Standing(self.family, self._model, scale, ln_fidelity.value, self._seed)

    @cached_property
    def _unit_error(self) -> float:
        """The model's error per cycle at a scale of 1."""
        family = self.family
        cycles = family.pattern.period if family.pattern else family.fulls[max(family.fulls)]
        return self._model.error_per_cycle(cycles)

    def _error_per_cycle(self, scale: Propagated) -> Estimate:
        return weighted_sum([self._unit_error], [scale]).estimate

    def entry(self, results: Results) -> Data:
        """Return what is known so far."""
        family, found, fits = self.family, self._found(results), self._fits(results)
        listed = next((each["predicted"] for each in found.values() if "predicted" in each), ())
        predicted = dict(zip(family.fulls, listed, strict=False))
        scales = [fit.gate_scale for fit in fits if fit.has_decay]
        error = self._error_per_cycle(combining.mean_of_fits(scales)) if scales else None
        curve = {}
        for depth in family.fulls:
            fitted = combining.ln_fidelity_at(fits, depth)
            curve[depth] = {"depth": depth, "predicted": predicted.get(depth)}
            curve[depth] |= cells_with_interval("fidelity", fitted.exponential if fitted else None)
        points = [p for kind, each in found.items() for p in self._points(kind, each, predicted)]
        compared, standing = [*combining.comparisons(fits)], self._standing(fits)
        return {
            "name": family.source["name"],
            "qubits": family.qubits,
            "device_qubits": family.source["device_qubits"] or [*family.numbers],
            "rounds": family.source["rounds"],
            "errors_source": family.source["errors_source"] if family.noise else None,
            "lacks_full_circuit": family.lacks_full_circuit,
            "period": len(family.pattern.period) if family.pattern else None,
            "has_one_graph": bool(family.pattern),
            "has_known_layout": bool(family.pattern and family.pattern.is_known),
            **curve[family.headline_depth],
            **cells_with_interval("error_per_cycle", error),
            "predicted_error_per_cycle": self._unit_error if family.noise else None,
            "methods_agree": combining.agreement(compared),
            **(standing.entry(results, error) if standing else {}),
            "curve": [*curve.values()],
            "fits": [self._fit_row(fit, points) for fit in fits],
            "comparisons": compared,
            "map": self._map(),
            "warnings": [*self._warnings(points, fits)],
            "points": points,
        }

    def _points(self, kind: str, found: Data, predicted: dict[int, float | None]) -> Iterator[Data]:
        for place, point in enumerate(found["points"]):
            depth, raw = point["depth"], Estimate(**point["raw"])
            members = self._members(kind, depth)
            is_clear = has_signal(raw, kind, self.family.qubits)
            fidelity = Estimate(**point["fidelity"]) if point["fidelity"] else None
            yield {
                "method": method_of(kind),
                "kind": kind,
                "qubits": self.family.qubits,
                "depth": depth,
                "circuits": len(members),
                "shots": sum(each.shots for each in members),
                **cells_with_interval("fidelity", fidelity),
                **cells_with_interval("raw", raw),
                **(cells_with_interval("survival", raw) if kind == MIRROR else {}),
                "gate_factor": point["gate_factor"],
                "bias_factor": point["bias_factor"],
                "has_signal": is_clear,
                "predicted": predicted.get(depth),
                "predicted_raw": found["predicted_raw"][place]
                if "predicted_raw" in found
                else None,
            }

    def _members(self, kind: str, depth: int) -> list[Member]:
        return [each for each in self.family.by_kind[kind] if each.shape.depth == depth]

    def _fit_row(self, fit: KindFit, points: Sequence[Data]) -> Data:
        own, raw = [point for point in points if point["kind"] == fit.kind], None
        with suppress(InputError):
            raws = [*filter(None, (estimate_in(point, "raw") for point in own))]
            raw = fit_decay([point["depth"] for point in own], raws)
        readout = self._model.exponents(Shape(STATE, ()))[1]
        error, amplitude = None, None
        if fit.has_decay:
            error = self._error_per_cycle(fit.gate_scale)
            amplitude = weighted_sum([-readout], [fit.readout_scale]).exponential
        return {
            "kind": fit.kind,
            **cells_with_error("error_per_cycle", error),
            **cells_with_error("amplitude", amplitude),
            "p_value": fit.p_value,
            **cells_with_error("raw_error_per_cycle", raw.error_per_cycle if raw else None),
            **cells_with_error("raw_amplitude", raw.amplitude if raw else None),
        }

    def _map(self) -> Data | None:
        """Return the full circuit's couplers and the partitions of its patched circuits."""
        family = self.family
        if not family.pattern:
            return None
        patched = sorted(family.by_kind.get(PATCHED, ()), key=lambda each: -each.shape.depth)
        deepest = (each for each in patched if each.shape.depth == patched[0].shape.depth)
        partitions = [*dict.fromkeys(each.shape.pieces for each in deepest)][:_MOST_PARTITIONS]
        return {
            "couplers": sorted([*pair] for pair in {p for c in family.pattern.period for p in c}),
            "partitions": [[[*patch] for patch in partition] for partition in partitions],
            "coordinates": family.coordinates,
        }

    def _warnings(self, points: Sequence[Data], fits: Sequence[KindFit]) -> Iterator[str]:
        family = self.family
        for sentence, holds in _DOUBTS:
            for kind in self._corrections:
                if depths := [p["depth"] for p in points if p["kind"] == kind and holds(p)]:
                    yield sentence.format(kind=kind_name(kind), depths=joined(depths))
        for fit in fits:
            if fit.p_value is not None and fit.p_value < _LEAST_P_VALUE:
                yield (
                    f"The {kind_name(fit.kind)} circuits do not decay as the error model does "
                    f"(p = {fit.p_value:.1g}). The errors of their fit are widened for that."
                )
        silent = [m.label for p in points for m in _silent(self._members(p["kind"], p["depth"]))]
        if silent:
            yield (
                f"{joined(silent[:_MOST_PARTITIONS])}: no signal, though the others of that kind "
                "and depth have a clear one. Check that the shots are that circuit's. They are "
                "still counted."
            )
        if points and not (any(p["has_signal"] for p in points) or family.source["is_campaign"]):
            yield "With no signal anywhere, the usual cause is a wrong bit order. Try the other."
        if family.lacks_full_circuit:
            yield (
                "No circuit shows the gates that the patched circuits lack, so they are not "
                "corrected for those. Add a full circuit, or give its layout as --backend."
            )
        if family.source["layers"] and not (family.pattern and family.pattern.is_known):
            yield "These circuits do not follow the layers that were given, so those are not used."
        if family.source["errors"] and not family.noise:
            yield "The calibration lacks some of these qubits or couplers, so it is not used."


def _silent(members: Sequence[Member]) -> Iterator[Member]:
    """Yield the circuits with no signal where most have a clear one."""
    scores = [(each, each.raw) for each in members if each.raw]
    typical = statistics.median(raw.value for _, raw in scores)
    for member, raw in scores:
        noise = (
            raw.stderr if member.shape.kind != MIRROR else math.sqrt(max(typical, 0) / member.shots)
        )
        if raw.value < min(CLEARLY * raw.stderr, typical / 4) and typical > 2 * CLEARLY * noise:
            yield member
