"""Telling the two kinds of table apart, and reading one."""

from itertools import chain
from typing import TextIO

from qbrink.circuits.samples import Samples
from qbrink.formats.samples.expected import Expected
from qbrink.formats.samples.tables.bitstrings import BitstringTable
from qbrink.formats.samples.tables.lines import Lines
from qbrink.formats.samples.tables.numbers import number_table


def read_table(start: str, file: TextIO, expected: Expected) -> Samples:
    """Return the samples in a file, of which `start` has been read."""
    chunks = iter(lines := Lines(start, file))
    first = next(chunks, (1, []))
    table = number_table(first[1], expected) or BitstringTable(expected)
    for line, chunk in chain([first], chunks):
        table.add(chunk, line)
    samples = table.finish()
    lines.check_counts(table.counts, len(samples.packed))
    return samples
