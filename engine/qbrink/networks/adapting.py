"""Carrying a tree over to a related network, such as the same circuit's at another depth."""

from collections import defaultdict

import numpy as np

from qbrink.networks.network import Shape
from qbrink.networks.trees import SlicedTree, with_groups_opened


def adapted(tree: SlicedTree, old: Shape, new: Shape) -> SlicedTree | None:
    """Return a tree for `new` to start a search from, or None if the networks are not alike.

    Each new tensor takes the place of the old one that is on its line at the same share of the
    circuit's time. So the tree keeps its large cuts. Sliced indices move in the same way.
    """
    if (number := _renumbering(old, new)) is not None:
        return SlicedTree(tree.path, tuple(number[index] for index in tree.sliced))
    if not (old.lines and new.lines) or max(old.lines[-1]) != max(new.lines[-1]):
        return None
    groups: list[list[int]] = [[] for _ in old.inputs]
    for leaf, place in enumerate(_nearest(_leaf_lines(new), _leaf_lines(old))):
        groups[place].append(leaf)
    index_of = _nearest([*old.lines[-1]], [*new.lines[-1]])
    sliced = dict.fromkeys(index_of[index] for index in tree.sliced)
    inner = tuple(index for index in sliced if index not in new.outputs)
    return with_groups_opened(SlicedTree(tree.path, inner), groups, len(new.inputs))


def _renumbering(old: Shape, new: Shape) -> dict[int, int] | None:
    """Return the new number of each index if that is all that differs, as after saving a tree."""
    before, after = ([*shape.inputs, shape.outputs] for shape in (old, new))
    if [*map(len, before)] != [*map(len, after)]:
        return None
    pairs = {
        pair
        for one, other in zip(before, after, strict=True)
        for pair in zip(one, other, strict=True)
    }
    number = dict(pairs)
    return number if len(pairs) == len(number) == len({*number.values()}) else None


def _leaf_lines(shape: Shape) -> list[int]:
    return [min((shape.lines[-1][index] for index in each), default=0) for each in shape.inputs]


def _nearest(items: list[int], places: list[int]) -> list[int]:
    """Return for each item the place on its line that is as far through its own list."""
    on_line = defaultdict(list)
    for place, line in enumerate(places):
        on_line[line].append(place)
    found = []
    for number, line in enumerate(items):
        options = np.array(on_line.get(line, range(len(places))))
        found.append(int(options[np.abs(options - number * len(places) / len(items)).argmin()]))
    return found
