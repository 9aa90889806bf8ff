"""The campaign that runs a designed experiment, and the device time that it needs."""

import json
import math

from qbrink.benchmarks.rcs.allocation import SHARES
from qbrink.benchmarks.rcs.recipe import FULL, Recipe
from qbrink.experiments.manifest import Manifest
from qbrink.formats.text import toml_lines

# A shot's reset and circuit, and the loading of a job, each with room to spare.
_CIRCUIT_SECONDS, _JOB_SECONDS, _MOST_JOBS = 50e-6, 2.5, 25
# A job is sent only if twice its estimate is left, and none has more than this share of the shots.
_LARGEST_JOB_SHARE = 2 * SHARES[FULL]

_HEADING = """\
# A random circuit sampling experiment, from `qbrink experiment design`.
# See its cost with `qbrink plan FILE`, and run it with `qbrink campaign start FILE`.
# A backend whose name begins with ibm_ is real, and spends device time. One that begins with
# fake_ is simulated, for a rehearsal. To repeat the experiment, raise the rounds and the budget."""


def shots_within(qpu_seconds: float, repetition_seconds: float) -> int:
    """Return the shots that a campaign with this budget can take."""
    running = qpu_seconds - (_MOST_JOBS + 1) * _JOB_SECONDS
    return math.floor(running / (1 + _LARGEST_JOB_SHARE) / (repetition_seconds + _CIRCUIT_SECONDS))


def qpu_seconds_for(recipe: Recipe, repetition_seconds: float) -> tuple[int, int]:
    """Return about how long an experiment runs, and a budget under which all jobs are sent."""
    by_shots = dict.fromkeys((group.shots for group in recipe.groups), _JOB_SECONDS)
    for group in recipe.groups:
        by_shots[group.shots] += (
            group.circuits * group.shots * (repetition_seconds + _CIRCUIT_SECONDS)
        )
    total = sum(by_shots.values())
    return math.ceil(total), math.ceil(total + max(by_shots.values()))


def campaign_text(manifest: Manifest) -> str:
    """Return the campaign file. It holds the whole recipe, so a journal needs no other file."""
    recipe = manifest.recipe.model_dump()
    title = f"Random circuit sampling on {manifest.recipe.qubits} qubits of {manifest.backend}"
    groups = [{key: value for key, value in g.items() if value} for g in recipe.pop("groups")]
    lists = {
        "groups": [toml_lines({"_": group}).removeprefix("_ = ") for group in groups],
        **{key: [*map(json.dumps, recipe.pop(key))] for key in ("layers", "partitions")},
    }
    tables = {
        _HEADING: toml_lines({"kind": "campaign", "title": title, "backends": [manifest.backend]}),
        "[schedule]": toml_lines({"every": "1d", "rounds": 1}),
        "[budget]": toml_lines({"qpu_seconds": manifest.qpu_seconds}),
        "[[study]]": toml_lines({"kind": "experiment"}),
        "[study.recipe]": "\n".join(
            [
                toml_lines({key: value for key, value in recipe.items() if value != {}}),
                *(
                    f"{key} = [\n" + "".join(f"  {x},\n" for x in rows) + "]"
                    for key, rows in lists.items()
                ),
            ]
        ),
    }
    return "\n".join(f"{heading}\n{keys}\n" for heading, keys in tables.items())
