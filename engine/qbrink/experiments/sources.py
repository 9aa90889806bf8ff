"""The circuits that an analysis has found, and the devices that they ran on."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from operator import itemgetter

from qbrink.benchmarks.rcs.recipe import FULL, Recipe
from qbrink.support.json_data import Data


@dataclass
class Gathered:
    """What some folders hold.

    Attributes:
        sources: What is known of each device that circuits ran on, as `source_of` gives it.
        circuits: For each circuit with shots, its source's place, its label and its contents.
        recipes: Those of the manifests and journals. A circuit's "design" has a place here, and
            its name unless a note on the circuit has that.
        left_out: The name of each thing that is not analysed, and why.
        remarks: The name of each file that something had to be assumed for, and what.
    """

    sources: list[Data]
    circuits: list[Data] = field(default_factory=list)
    recipes: list[Data] = field(default_factory=list)
    left_out: list[list[str]] = field(default_factory=list)
    remarks: list[list[str]] = field(default_factory=list)

    def leave_out(self, names: Iterable[object], reason: str) -> None:
        """Record one reason for several things."""
        self.left_out += [[str(name), reason] for name in names]

    def place_of(self, source: Data) -> int:
        """Add a source, in place of any earlier one for the same device and layers."""
        # Files may be an export of a campaign's shots, so the two are never pooled.
        identity = itemgetter("name", "device_qubits", "layers", "is_campaign")
        keys = [*map(identity, self.sources)]
        if (key := identity(source)) not in keys:
            self.sources.append(source)
            return len(keys)
        self.sources[keys.index(key)] = source
        return keys.index(key)


def source_of(name: str = "", **known: object) -> Data:
    """Return what is known of a device.

    `errors`, `layers` and `coordinates` go by the places of a circuit's qubits in ascending order,
    or by their numbers if there are more of them. `planned_depth` is the deepest full circuit's.
    """
    keys = ("errors", "errors_source", "layers", "coordinates", "device_qubits", "planned_depth")
    return {"name": name, **dict.fromkeys(keys), "rounds": 0, "is_campaign": False, **known}


def recipe_keys(recipe: Recipe) -> Data:
    """Return what a recipe adds to a source."""
    full_depths = (group.depth for group in recipe.groups if group.kind == FULL)
    return {
        "layers": recipe.layers,
        "device_qubits": recipe.device_qubits,
        "planned_depth": max(full_depths, default=None),
    }
