"""Finding and reading task files."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from qbrink.circuits.text import parse_toml, read_text
from qbrink.errors import InputError, located, unknown
from qbrink.studies.schema import TASK_FORMAT, validated
from qbrink.studies.study import checked_kind, kind_names, study_class
from qbrink.sweep.unit import Data

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the tasks inside the package; a checkout has them at its top.
_BUNDLED = _PACKAGE / "tasks" if (_PACKAGE / "tasks").is_dir() else _PACKAGE.parents[1] / "tasks"


@dataclass(frozen=True)
class Task:
    """A checked task: the file's name and text, and its data with every reference resolved."""

    name: str
    source: str
    data: Data


def bundled_tasks() -> dict[str, Path]:
    """Return the task files that come with qbrink, by name."""
    return {path.stem: path for path in sorted(_BUNDLED.glob("*.toml"))}


def task_template(kind: str) -> str:
    """Return a commented task file of this kind, ready to run or edit."""
    return read_text(bundled_tasks()[checked_kind(kind)])


def load_task(name_or_file: str | PathLike[str], memory: int | None) -> Task:
    """Read and check a task, refusing one with a unit that needs more than `memory` bytes."""
    path = _find(Path(name_or_file))
    with located(str(name_or_file)):
        source = read_text(path)
        table = parse_toml(source)
        if table.get("format", TASK_FORMAT) != TASK_FORMAT:
            raise InputError(f"task format {table['format']!r} is not known. Upgrade qbrink.")
        if not isinstance(table.get("kind"), str):
            choices = " or ".join(f'kind = "{name}"' for name in kind_names())
            raise InputError(f"the key 'kind' is missing. Begin the file with {choices}.")
        kind = checked_kind(table["kind"])
        study = study_class(kind)
        spec = validated(study.spec, table)
        title = spec.title or kind.replace("-", " ").capitalize()
        heading = {"kind": kind, "title": title, "seed": spec.seed}
        return Task(path.stem, source, heading | study.resolve(spec, path.parent, memory))


def _find(path: Path) -> Path:
    # A folder of the same name, perhaps an output folder, does not hide a bundled task.
    if path.exists() and not path.is_dir():
        return path
    tasks = bundled_tasks()
    if str(path).lower() in tasks:
        return tasks[str(path).lower()]
    raise InputError(f"there is no file {path}, and it is an {unknown('task', path.stem, tasks)}")
