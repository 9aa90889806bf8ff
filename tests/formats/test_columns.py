"""Indices, headings and labels beside the samples are never read as samples in silence."""

import json
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from qbrink import InputError, read_samples

BITS = 11
ROWS = (np.random.default_rng(1).random((300, BITS)) < np.linspace(0.05, 0.6, BITS)).astype(int)
STRINGS = ["".join(map(str, row)) for row in ROWS]
NUMBERS = [int(bits, 2) for bits in STRINGS]
COUNTS, BY_NUMBER = Counter(STRINGS), Counter(NUMBERS)
HISTOGRAM = np.bincount(NUMBERS, minlength=1 << BITS)
TALLIED = pd.DataFrame(COUNTS.items(), columns=["bitstring", "count"])
TALLIED_NUMBERS = pd.DataFrame(BY_NUMBER.items(), columns=["outcome", "count"])
BY_QUBIT = pd.DataFrame(ROWS).add_prefix("q").sort_index(axis=1)
TWO_DEPTHS = np.arange(len(COUNTS)) // 100


@pytest.fixture
def read(tmp_path):
    def samples(source):
        if isinstance(source, str):
            (tmp_path / "samples").write_text(source)
            source = tmp_path / "samples"
        return read_samples(source, BITS)

    return samples


def with_second_line(text, line):
    return text.replace("\n", f"\n{line}\n", 1)


READ = {
    "Series of counts": pd.Series(COUNTS).to_csv(),
    "value_counts": pd.Series(STRINGS).value_counts().to_csv(),
    "value_counts of qubits": BY_QUBIT.value_counts(),
    "groupby": pd.DataFrame({"c": NUMBERS}).groupby("c").size().to_csv(),
    "Series of bitstrings": pd.Series(STRINGS).to_csv(),
    "Series of numbers": pd.Series(NUMBERS),
    "no names": pd.DataFrame(COUNTS.items()).to_csv(),
    "all in quotes": TALLIED.to_csv(quoting=1),
    "depth first": TALLIED.assign(depth=12).iloc[:, [2, 0, 1]].to_csv(),
    "depth before numbers": TALLIED_NUMBERS.assign(depth=12).iloc[:, [2, 0, 1]].to_csv(),
    "shots before count": TALLIED_NUMBERS.assign(shots=300).iloc[:, [0, 2, 1]].to_csv(),
    "shot last": pd.DataFrame({"bitstring": STRINGS, "shot": range(300)}).to_csv(),
    "trial first": pd.DataFrame({"trial": range(300), "value": NUMBERS}).to_csv(index=False),
    "qubits and a share": BY_QUBIT.value_counts().reset_index().assign(share=0.5).to_csv(),
    "units": with_second_line(BY_QUBIT.to_csv(index=False), ",".join(["bit"] * BITS)),
    "total with an index": TALLIED.to_csv() + f"{len(COUNTS)},Total,300\n",
    "savetxt, shot first": "# shot outcome\n"
    + "".join(f"{n} {k}\n" for n, k in enumerate(NUMBERS, 1)),
    "savetxt, shot last": "# bitstring shot\n"
    + "".join(f"{k} {n}\n" for n, k in enumerate(STRINGS)),
    "split JSON": BY_QUBIT.to_json(orient="split"),
    "JSON by column": TALLIED.to_json(),
    "JSON lists": json.dumps(TALLIED_NUMBERS.to_dict("list")),
    "count beside bitstrings": {"bitstrings": [*COUNTS], "count": [*COUNTS.values()]},
    "records": [{"bitstring": bits, "counts": count} for bits, count in COUNTS.items()],
    "most_common": json.dumps(COUNTS.most_common()),
    "metadata": {"results": COUNTS, "metadata": {"day": 1}},
    "array by column": np.asfortranarray(ROWS),
}
WARNED = {
    "histogram": (HISTOGRAM, "counts of all outcomes"),
    "histogram as text": ("\n".join(map(str, HISTOGRAM)), "counts of all outcomes"),
    "Series as JSON": (pd.Series(NUMBERS).to_json(), "as outcomes go up by one"),
    "rows from 1": ("".join(f"{n} {k}\n" for n, k in enumerate(NUMBERS, 1)), "go up by one"),
    "rows last": ("".join(f"{k} {n}\n" for n, k in enumerate(STRINGS)), "as counts go up by one"),
    "value": (pd.DataFrame({"bits": STRINGS, "value": NUMBERS}), "repeat the outcomes"),
    "heading 0": (pd.Series(NUMBERS).to_csv(index=False), "heading that pandas gives"),
}
REFUSED = {
    "Series of counts by number": (pd.Series(BY_NUMBER), "could number the rows"),
    "only counts": (pd.DataFrame({"count": HISTOGRAM}).to_csv(index=False), "none of outcomes"),
    "two depths": (TALLIED.assign(depth=TWO_DEPTHS).to_csv(), "line 102: .*several circuits"),
    "two depths of numbers": (TALLIED_NUMBERS.assign(depth=TWO_DEPTHS), "several circuits"),
    "two depths in records": (TALLIED.assign(depth=TWO_DEPTHS).to_dict("records"), "several circ"),
    "two depths in lists": (TALLIED.assign(depth=TWO_DEPTHS).to_dict("list"), "several circuits"),
    "qubits beside text": (BY_QUBIT.assign(count=1, backend="fez"), "out of order"),
    "unknown column": (TALLIED_NUMBERS.rename(columns={"count": "weight"}), "which of the columns"),
    "empty counts": (TALLIED_NUMBERS.assign(count=None).to_csv(index=False), "line 2: "),
    "bad first row": (with_second_line(TALLIED.to_csv(index=False), "n/a,1"), "line 2: "),
    "failed formula": (with_second_line(TALLIED.to_csv(index=False), "#N/A,1"), "line 2: .*#N/A"),
    "list beside counts": ({"qubits": [*range(BITS)], "result": COUNTS}, "writing :result"),
}


@pytest.mark.parametrize("form", READ)
def test_a_table_gives_its_shots_whatever_is_beside_them(read, form):
    samples, tally = read(READ[form]), Counter()
    for bits, count in zip(samples.bitstrings(), samples.counts.tolist(), strict=True):
        tally[bits] += count
    assert (tally, samples.warnings) == (COUNTS, ())


@pytest.mark.parametrize("form", WARNED)
def test_numbers_that_may_be_something_else_are_read_with_a_warning(read, form):
    source, words = WARNED[form]
    (warning,) = read(source).warnings
    assert words in warning


@pytest.mark.parametrize("form", REFUSED)
def test_a_table_with_no_single_meaning_is_refused(read, form):
    source, message = REFUSED[form]
    with pytest.raises(InputError, match=message):
        read(source)


def test_as_many_shots_as_outcomes_are_no_histogram(read):
    assert not read(np.random.default_rng(0).integers(1 << BITS, size=1 << BITS)).warnings
