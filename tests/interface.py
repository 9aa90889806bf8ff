"""What users' programs and stored results rely on, as plain data.

The tests compare it with the record of the last release. To make that record at a release, run
`.venv/bin/python tests/interface.py`.
"""

import dataclasses
import inspect
import json
import shutil
import tempfile
from pathlib import Path
from typing import get_args

from pydantic import BaseModel
from typer.main import get_command

import qbrink
from locations import JOURNALS, RECORDS
from qbrink.campaigns.analysis import measured_in
from qbrink.campaigns.benchmarks.benchmark import study_data
from qbrink.campaigns.benchmarks.registry import BENCHMARKS, benchmark_from
from qbrink.campaigns.file import CampaignSpec
from qbrink.cli.main import app
from qbrink.devices.jobs.journal import open_journal
from qbrink.studies.registry import STUDIES
from qbrink.workflow.task_file import task_from
from small_tasks import SMALL_CAMPAIGN_STUDIES, SMALL_TASKS, as_toml

REQUIRED = "required"


def parameters_of(function):
    """Return for each parameter its default and, if it can be passed by position, its place."""
    found = {}
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        default = REQUIRED if each.default is each.empty else repr(each.default)
        found[each.name] = {"default": default}
        if each.kind != each.KEYWORD_ONLY:
            found[each.name]["position"] = place
    return found


def _class(kind):
    own = [base for base in kind.__mro__ if base.__module__.startswith("qbrink")]
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    names = {name for base in own for name in vars(base)} | {field.name for field in fields}
    attributes = {}
    for name in sorted(name for name in names if not name.startswith("_")):
        is_method = inspect.isfunction(value := getattr(kind, name, None))
        attributes[name] = {"parameters": parameters_of(value)} if is_method else {}
    visible = {*qbrink.__all__, "ValueError", "RuntimeError"}
    bases = {base.__name__: {} for base in kind.__mro__[1:] if base.__name__ in visible}
    constructor = {} if issubclass(kind, Exception) else parameters_of(kind)
    return {"parameters": constructor, "attributes": attributes, "bases": bases}


def public_names():
    values = {name: getattr(qbrink, name) for name in qbrink.__all__}
    return {
        name: _class(value) if inspect.isclass(value) else {"parameters": parameters_of(value)}
        for name, value in values.items()
    }


def commands(command=None, words="qbrink"):
    command = command or get_command(app)
    parameters, place = {}, 0
    for each in command.params:
        described = {
            "default": REQUIRED if each.required else repr(each.default),
            "repeats": bool(each.multiple or each.nargs == -1),
        }
        if each.param_type_name == "argument":
            place += 1
            parameters[f"argument {place}"] = described
        else:
            flag = {"is_flag": bool(each.is_flag)}
            parameters |= dict.fromkeys([*each.opts, *each.secondary_opts], described | flag)
    found = {words: {"parameters": parameters}}
    for name, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, f"{words} {name}")
    return found


def _keys(annotation):
    if not (inspect.isclass(annotation) and issubclass(annotation, BaseModel)):
        return {key: each for inner in get_args(annotation) for key, each in _keys(inner).items()}
    found = {}
    for key, field in annotation.model_fields.items():
        inner, default = _keys(field.annotation), field.get_default(call_default_factory=True)
        shown = "a table" if isinstance(default, BaseModel) else repr(default)
        found[key] = {"default": REQUIRED if field.is_required() else shown}
        found[key] |= {"parameters": inner} if inner else {}
    return found


def task_keys():
    models = {kind: STUDIES[kind].spec for kind in STUDIES.names} | {"campaign": CampaignSpec}
    models |= {f"campaign study {kind}": BENCHMARKS[kind] for kind in BENCHMARKS.names}
    return {kind: {"parameters": _keys(model)} for kind, model in models.items()}


def unit_ids(kind):
    """Return the ids of the units that a small task begins with."""
    task = task_from(as_toml({"kind": kind} | SMALL_TASKS[kind]), kind, Path(), 1 << 33, STUDIES)
    study = STUDIES[kind](task.data)
    units = [*study.units(), *study.follow_ups(lambda _: None).units]
    return sorted({unit.id[:16] for unit in units})


def journal_unit_ids(name):
    """Return the ids of the units that analyse a stored journal's shots."""
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(JOURNALS / name, Path(folder, "journal.sqlite"))
        with open_journal(Path(folder), "campaign") as journal:
            return sorted(each.unit.id[:16] for each in measured_in(journal))


def campaign_study(kind):
    """Return what a journal keeps of a small study, which is hashed, and its scores' names."""
    study = benchmark_from({"kind": kind} | SMALL_CAMPAIGN_STUDIES[kind])
    return study_data(study) | {"scores": study.scores()}


def breaks(released, current, place=""):
    """Yield each way in which a description no longer serves the users of a released one."""
    if not isinstance(released, dict):
        if released not in (current, REQUIRED):
            yield f"{place} was {released}, and is {current}"
        return
    for key, value in released.items():
        if key in current:
            yield from breaks(value, current[key], f"{place} {key}".strip())
        else:
            yield f"{place} {key} is gone".strip()
    if place.endswith("parameters"):
        for key in current.keys() - released.keys():
            if current[key]["default"] == REQUIRED:
                yield f"{place} {key} is new, and has no default"


def _save(name, sections):
    """Write a line for each entry, so that a diff names what a release adds."""
    blocks = (
        f' "{section}": {{\n'
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        + "\n }"
        for section, entries in sections.items()
    )
    (RECORDS / name).write_text("{\n" + ",\n".join(blocks) + "\n}\n")


if __name__ == "__main__":
    _save(
        "released-interface.json",
        {"names": public_names(), "commands": commands(), "task keys": task_keys()},
    )
    journals = sorted(path.name for path in JOURNALS.glob("*.sqlite"))
    _save(
        "released-unit-ids.json",
        {
            "tasks": {kind: unit_ids(kind) for kind in STUDIES.names},
            "journals": {name: journal_unit_ids(name) for name in journals},
            "campaign studies": {kind: campaign_study(kind) for kind in BENCHMARKS.names},
        },
    )
