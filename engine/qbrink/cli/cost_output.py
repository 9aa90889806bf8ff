"""What `qbrink cost` prints."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qbrink.hardness.contraction.memories import MEMORIES
from qbrink.support.wording import scientific, time_from_log10

if TYPE_CHECKING:
    from qbrink import ContractionCost, Machine

_KEYS = (
    "multiply_adds",
    "real_flops",
    "width",
    "slices",
    "summed_slices",
    "peak_bytes",
    "samples",
    "fidelity",
    "rounded_fidelity",
    "reuse",
    "xeb",
    "candidates",
    "fidelity_multiply_adds",
    "restart_spread",
    "warnings",
)
_CAVEAT = "This is the best contraction found, so an upper bound: a longer search may lower it."


def data(found: "ContractionCost", machine: "Machine", path: Path | None) -> dict[str, Any]:
    """Return the JSON form."""
    log10 = math.log10(found.multiply_adds) if found.multiply_adds else None
    time = machine.seconds(found.multiply_adds)
    return {key: getattr(found, key) for key in _KEYS} | {
        "log10_multiply_adds": log10,
        "machine": str(machine),
        "machine_seconds": time if time < math.inf else None,
        "log10_machine_seconds": None if log10 is None else machine.log10_seconds(log10),
        "note": _CAVEAT,
        "file": path,
    }


def _job(found: "ContractionCost") -> str:
    if not found.samples:
        return "one amplitude"
    if found.candidates or found.fidelity_multiply_adds is not None:
        return f"{found.samples:,} samples with an XEB of {found.xeb:g}"
    return f"{found.samples:,} samples at fidelity {found.fidelity:g}"


def _time(multiply_adds: int, machine: "Machine") -> str:
    log10 = math.log10(multiply_adds) if multiply_adds else -math.inf
    return time_from_log10(machine.log10_seconds(log10))


def lines(found: "ContractionCost", machine: "Machine", path: Path | None) -> Iterator[str]:
    """Yield the form for a person."""
    from qbrink.support.memory import format_bytes

    limit = f"within {format_bytes(found.job.memory)}" if found.job.memory else "with no limit"
    if found.job.width is not None and not found.job.memory:
        limit = "limited by the width alone"
    summed = f", of which {scientific(found.summed_slices)} are summed"
    summed *= found.summed_slices < found.slices
    yield f"Job            {_job(found)}"
    if found.candidates:
        yield (
            f"Post-selection the likeliest in {found.candidates:,}, at a fidelity of "
            f"{found.fidelity:.3g}"
        )
    elif found.fidelity_multiply_adds is not None:
        yield "Post-selection none, as it did not lower the cost or does not apply to this circuit"
    yield f"Multiply-adds  {scientific(found.multiply_adds)}, complex"
    yield f"Real FLOPs     {scientific(found.real_flops)}"
    yield f"Width          {found.width:.4g}"
    yield f"Memory         {format_bytes(found.peak_bytes)} in complex64, {limit}"
    reuse = ", with reuse" if found.reuse else ""
    yield f"Slices         {scientific(found.slices)}{summed}{reuse}"
    if found.rounded_fidelity < 1:
        yield f"Gates          rounded to swaps, at a fidelity of {found.rounded_fidelity:.3g}"
    yield f"Time           {_time(found.multiply_adds, machine)} on {machine}"
    if (sampled := found.fidelity_multiply_adds) is not None:
        yield (
            f"As a fidelity  {scientific(sampled)} multiply-adds, or {_time(sampled, machine)}, "
            f"for samples at a fidelity of {found.xeb:g}"
        )
    if found.restart_spread:
        yield f"Restarts       two independent halves differ {found.restart_spread:.3g} times"
    if path:
        yield f"Saved in       {path}"
    yield _CAVEAT


def memories_data(
    costs: Mapping[str, "ContractionCost"], machine: "Machine", paths: Mapping[str, Path | None]
) -> dict[str, Any]:
    """Return the JSON form of the costs against memory."""
    rows = [
        {"memory": each.name, "memory_bytes": each.bytes, "ignores": each.ignores}
        | data(costs[each.name], machine, paths[each.name])
        for each in MEMORIES
    ]
    warnings = [f"{name}: {warning}" for name, found in costs.items() for warning in found.warnings]
    return {"memories": rows, "warnings": warnings}


def memories_lines(
    costs: Mapping[str, "ContractionCost"], machine: "Machine", paths: Mapping[str, Path | None]
) -> Iterator[str]:
    """Yield their table."""
    from qbrink.support.memory import format_bytes

    first = costs[MEMORIES[0].name]
    rows = [["Memory", "Limit", "Multiply-adds", "Time", "Restarts differ by", "As a fidelity"]]
    for each in MEMORIES:
        found = costs[each.name]
        rows.append(
            [
                each.name,
                format_bytes(each.bytes) if each.bytes else "",
                scientific(found.multiply_adds),
                _time(found.multiply_adds, machine),
                f"{found.restart_spread:.3g} times" if found.restart_spread else "",
                scientific(found.fidelity_multiply_adds or 0),
            ]
        )
    columns = 5 if first.fidelity_multiply_adds is None else 6
    yield f"The cost of {_job(first)}, on {machine}:"
    yield from ("".join(f"{cell:20}" for cell in row[:columns]).rstrip() for row in rows)
    yield from (f"With {each.name}: {each.ignores}" for each in MEMORIES)
    yield from (f"Saved in {path}" for path in paths.values() if path)
    yield _CAVEAT
