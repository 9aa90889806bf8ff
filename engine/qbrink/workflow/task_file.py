"""Finding and reading task files."""

import json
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
    """A checked task: the file's name and text, and its data with every reference resolved."""

    name: str
    source: str
    data: Data


def bundled_tasks() -> dict[str, Path]:
    """Return the task files that come with qbrink, by name."""
    return {path.stem: path for path in sorted(_BUNDLED.glob("*.toml"))}


def load_task(name_or_file: str | PathLike[str], memory: int | None, studies: Studies) -> Task:
    """Read and check a task, refusing one with a unit that needs more than `memory` bytes."""
    path = find_task(Path(name_or_file))
    with located(str(name_or_file)):
        return task_from(read_text(path), path.stem, path.parent, memory, studies)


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
    return Task(name, source, json.loads(json.dumps(heading | study.resolve(spec, folder, memory))))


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
