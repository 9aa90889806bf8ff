"""Taking an output folder without harming what is in it."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

import numpy as np

from qbrink.devices.jobs.journal import has_journal
from qbrink.support.errors import InputError
from qbrink.support.files import locked
from qbrink.support.json_data import Data
from qbrink.sweep.store import FILE_NAME, Store
from qbrink.sweep.unit import Unit, windows_of
from qbrink.workflow.output_folder import OUTPUT_NAMES
from qbrink.workflow.study import Studies


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Create and lock an output folder, unless it holds something that a run would replace."""
    if has_journal(folder):
        raise InputError(f"{folder} holds a journal of jobs. Choose another folder with --out.")
    in_the_way = [name for name in OUTPUT_NAMES if (folder / name).exists()]
    if in_the_way and not (folder / FILE_NAME).exists():
        raise InputError(
            f"{folder} holds {in_the_way[0]}, but no store that it came from, and a run would "
            "replace it. Choose another folder with --out."
        )
    with locked(folder) as is_ours:
        if not is_ours:
            raise InputError(
                f"another run is using {folder}. Wait for it, or choose another folder with --out."
            )
        yield


def dropped_unit(store: Store, task: Data, studies: Studies, done_only: bool = True) -> Unit | None:
    """Return a unit of a store's task that another task lacks, by default one with a result."""
    if not (run := store.latest_run()) or run.task == task:
        return None
    same_kind = run.task["kind"] == task["kind"]
    units = studies[task["kind"]](task).units() if same_kind else iter(())
    # Seeds stand for ids, as a million of them take eight megabytes.
    kept = np.sort(np.fromiter((unit.seed for unit in units), np.int64))
    earlier = studies[run.task["kind"]](run.task)
    # A task of the same kind may change what its searches ask for.
    searched = () if same_kind else earlier.follow_ups(lambda _: None).units
    for window in windows_of(chain(earlier.units(), searched)):
        seeds = [unit.seed for unit in window]
        is_gone = np.searchsorted(kept, seeds) == np.searchsorted(kept, seeds, "right")
        for unit in (window[place] for place in np.flatnonzero(is_gone)):
            if not done_only or store.result(unit):
                return unit
    return None
