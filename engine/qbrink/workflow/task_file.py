"""Finding and reading task files."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from importlib import resources
from os import PathLike
from pathlib import Path

from qbrink.formats.text import parse_toml, read_text
from qbrink.support.errors import InputError, located, unknown
from qbrink.support.json_data import Data
from qbrink.support.parameters import validated
from qbrink.workflow.study import Studies
from qbrink.workflow.task_spec import TASK_FORMAT

CAMPAIGN = "campaign"
"""The one kind of task file that is not a study."""

_PACKAGE = Path(str(resources.files("qbrink"))).resolve()
# A wheel carries the tasks inside the package; a checkout has them at its top.
_BUNDLED = _PACKAGE / "tasks" if (_PACKAGE / "tasks").is_dir() else _PACKAGE.parents[1] / "tasks"


@dataclass(frozen=True)
class Task:
    """A checked task: the file's name and text, and its data with every reference resolved.

    `memory` is that of the nodes that its methods were chosen for, or None for any.
    """

    name: str
    source: str
    data: Data
    memory: int | None = None


TaskReader = Callable[[int | None], Task]
"""Checks a task and chooses its methods, for nodes with so much memory or for any."""


def bundled_tasks() -> dict[str, Path]:
    """Return the task files that come with qbrink, by name."""
    return {path.stem: path for path in sorted(_BUNDLED.glob("*.toml"))}


def load_task(name_or_file: str | PathLike[str], memory: int | None, studies: Studies) -> Task:
    """Read and check a task, refusing one with a unit that needs more than `memory` bytes."""
    return task_reader(name_or_file, studies)(memory)


def task_reader(name_or_file: str | PathLike[str], studies: Studies) -> TaskReader:
    """Read a task's file once, since it may be a pipe, and return what checks it."""
    path = find_task(Path(name_or_file))
    with located(str(name_or_file)):
        source = read_text(path)

    def checked(memory: int | None) -> Task:
        with located(str(name_or_file)):
            return task_from(source, path.stem, path.parent, memory, studies)

    return checked


def readings(read: TaskReader, memories: Iterable[int | None]) -> Iterator[Task]:
    """Yield a task as it is sized for each of some memories, less those that it does not fit."""
    for memory in dict.fromkeys(memories):
        with suppress(InputError):
            yield read(memory)


def task_from(source: str, name: str, folder: Path, memory: int | None, studies: Studies) -> Task:
    """Check a task's text, in which files are relative to `folder`."""
    table = parse_toml(source)
    if (kind := kind_in(table, studies)) == CAMPAIGN:
        raise InputError(
            "this is a campaign. `qbrink campaign tick FILE` runs what is due, and `qbrink "
            "campaign start FILE` keeps to its schedule."
        )
    study = studies[kind]
    spec = validated(study.spec, table)
    title = spec.title or kind.replace("-", " ").capitalize()
    heading = {"kind": kind, "title": title, "seed": spec.seed}
    # Through JSON, so that it is the very task that the store will give back.
    data = json.loads(json.dumps(heading | study.resolve(spec, folder, memory)))
    return Task(name, source, data, memory)


def kind_in(table: Data, studies: Studies) -> str:
    """Return the kind of a task file's content, if its format is known."""
    if table.get("format", TASK_FORMAT) != TASK_FORMAT:
        raise InputError(f"task format {table['format']!r} is not known. Upgrade qbrink.")
    if not isinstance(table.get("kind"), str):
        choices = " or ".join(f'kind = "{name}"' for name in (*studies.names, CAMPAIGN))
        raise InputError(f"the key 'kind' is missing. Begin the file with {choices}.")
    return studies.checked(table["kind"], [CAMPAIGN])


def is_campaign(name_or_file: str | PathLike[str], studies: Studies) -> bool:
    """Tell a campaign file from other tasks."""
    path = find_task(Path(name_or_file))
    # A pipe can be read only once, and a campaign's file is read again at every tick.
    with located(str(name_or_file)):
        return path.is_file() and kind_in(parse_toml(read_text(path)), studies) == CAMPAIGN


def find_task(path: Path) -> Path:
    """Return a task file's path, which may be given as the name of a bundled task."""
    # A folder of the same name, perhaps an output folder, does not hide a bundled task.
    if path.exists() and not path.is_dir():
        return path
    tasks = bundled_tasks()
    if str(path).lower() in tasks:
        return tasks[str(path).lower()]
    raise InputError(f"there is no file {path}, and it is an {unknown('task', path.stem, tasks)}")
