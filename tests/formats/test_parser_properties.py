import json
import math
import tomllib
from contextlib import suppress
from decimal import Decimal
from typing import get_args

import pytest
from hypothesis import example, given, strategies as st

from qbrink import InputError, Layout, load_layout
from qbrink.api.tasks import task_template
from qbrink.campaigns.file import read_campaign
from qbrink.campaigns.schedule import seconds_in
from qbrink.circuits.layout import layout_to_data
from qbrink.formats.coefficient_text import read_coefficients
from qbrink.studies.registry import STUDIES
from qbrink.support.memory import format_bytes, parse_bytes
from qbrink.support.parameters import MOST_VALUES, Spec, expand
from qbrink.workflow.task_file import load_task
from small_tasks import SMALL_TASKS, as_toml

WORDS = ["", " ", "auto", "best", "cz", "fsim(1, 2)", "chain-4", "0-1", "1d", "2GiB", "\0"]
KEYS = st.sampled_from(["start", "stop", "step", "count", "0-1", "1-0", "theta", "phi", "name", ""])
EXTREMES = [-1, 0, 0.5, 2**63, 10**400, 1e308, 5e-324, math.inf, math.nan]
SCALARS = (
    st.booleans() | st.integers(0, 4) | st.sampled_from(EXTREMES + WORDS) | st.text(max_size=3)
)
VALUES = st.recursive(
    SCALARS,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=6,
)
FINITE = st.floats(allow_nan=False, allow_infinity=False)
ENCODINGS = st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"])


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("parsers") / "file"

    def save(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return path

    return save


def known_keys(annotation):
    """Yield the path to each key of a spec, and of the tables in it."""
    if isinstance(annotation, type) and issubclass(annotation, Spec):
        for key, field in annotation.model_fields.items():
            yield (key,)
            yield from ((key, *path) for path in known_keys(field.annotation))
    for argument in get_args(annotation):
        yield from known_keys(argument)


def with_value(table, path, value):
    if not path:
        return value
    if isinstance(table, list):
        return [with_value(item, path, value) for item in table]
    return table | {path[0]: with_value(table.get(path[0], {}), path[1:], value)}


@given(st.integers(-999, 999), st.integers(1, 999), st.integers(0, 50), st.integers(0, 6))
def test_a_range_has_the_numbers_that_one_would_type(start, step, steps, places):
    typed = [float(Decimal(start + n * step).scaleb(-places)) for n in range(steps + 1)]
    ends = {"start": typed[0], "stop": typed[-1]}
    assert expand(ends | {"step": float(Decimal(step).scaleb(-places))}) == typed
    assert not steps or expand(ends | {"count": steps + 1}) == typed


@given(FINITE, FINITE, st.sampled_from(["step", "count"]), FINITE | st.integers(0, 20))
@example(-1e30, 1.0, "count", 2)
@example(-1e30, -1.0, "step", 1e30)
def test_a_range_ascends_between_its_ends_or_is_refused(start, stop, key, value):
    with suppress(InputError):
        numbers = expand({"start": start, "stop": stop, key: value})
        assert numbers == sorted(numbers)
        assert len(numbers) <= MOST_VALUES
        assert numbers[0] == start
        assert numbers[-1] == stop if key == "count" else numbers[-1] <= stop


@pytest.mark.slow
@given(VALUES | st.lists(st.floats(), max_size=3))
@example([0.5, math.inf])
def test_any_value_gives_finite_numbers_or_is_refused(value):
    with suppress(InputError):
        assert all(map(math.isfinite, expand(value)))


@pytest.mark.slow
@pytest.mark.parametrize("kind", STUDIES.names)
def test_any_value_in_a_task_is_read_or_refused(saved, kind):
    table = {"kind": kind} | SMALL_TASKS[kind]
    load_task(saved(as_toml(table)), 1 << 33, STUDIES)

    @given(st.sampled_from([*known_keys(STUDIES[kind].spec)]), VALUES)
    @example(("processor", "gate"), 10**400)
    def check(path, value):
        with suppress(InputError):
            task = load_task(saved(as_toml(with_value(table, path, value))), 1 << 33, STUDIES)
            json.dumps(task.data, allow_nan=False)

    check()


CAMPAIGN_KEYS = {
    "schedule": "cron every time_zone start end rounds missed grace",
    "budget": "qpu_seconds shots shots_per_round",
    "ibm": "account mode timeout poll retries cap_margin job_seconds",
    "study": "kind qubits instances shots twirling dynamical_decoupling patch physical_qubits",
}
CAMPAIGN_PATHS = [(key,) for key in ("backends", "least_drift", "seed", *CAMPAIGN_KEYS)] + [
    (table, key) for table, keys in CAMPAIGN_KEYS.items() for key in keys.split()
]


@pytest.mark.slow
@given(st.sampled_from(CAMPAIGN_PATHS), VALUES)
def test_any_value_in_a_campaign_is_read_or_refused(saved, path, value):
    table = tomllib.loads(task_template("campaign"))
    read_campaign(saved(as_toml(table)))  # Or else every change to it would be refused.
    with suppress(InputError):
        read_campaign(saved(as_toml(with_value(table, path, value))))


@st.composite
def layouts(draw):
    qubits = draw(st.integers(2, 8))
    orders = draw(st.lists(st.permutations(range(qubits)), min_size=1, max_size=4))
    layers = [[*zip(order[::2], order[1::2], strict=False)] for order in orders]
    points = st.lists(st.tuples(FINITE, FINITE), min_size=qubits, max_size=qubits)
    half = st.sets(st.integers(0, qubits - 1), min_size=1, max_size=qubits - 1)
    return Layout(qubits, layers, draw(st.none() | points), draw(st.none() | half))


@given(layouts(), ENCODINGS, st.sampled_from([None, 2, "\t"]))
def test_a_layout_survives_its_file(saved, layout, encoding, indent):
    assert load_layout(saved(json.dumps(layout_to_data(layout), indent=indent), encoding)) == layout


@given(
    layouts(),
    st.sampled_from(["qubits", "layers", "coordinates", "half", "random_pairing", "format"]),
    st.none() | VALUES,
)
def test_any_value_in_a_layout_is_read_or_refused(saved, layout, key, value):
    with suppress(InputError):
        load_layout(saved(json.dumps(layout_to_data(layout) | {key: value})))


@given(st.integers(2, 9), st.integers(2, 9), st.text("ABCDEFGH", min_size=2, max_size=8))
def test_a_grids_name_gives_its_size_and_joins_neighbours(rows, columns, pattern):
    layout = load_layout(f" Grid-{rows}X{columns}-{pattern.lower()}A")
    assert (layout.qubits, len(layout.layers)) == (rows * columns, len(pattern) + 1)
    assert {math.dist(*(layout.coordinates[q] for q in pair)) for pair in layout.couplers} == {1}


@given(
    st.from_regex(
        r"(chain|ring|grid|sycamore|heavy-hex|all-to-all)-[0-9](x[0-9])?(-[A-I]{1,3})?"
        r"(-bridges-[0-9])?(-link-[0-9])?",
        fullmatch=True,
    )
    | st.text()
)
def test_any_name_is_a_layout_or_is_refused(name):
    with suppress(InputError):
        assert load_layout(name).couplers


@pytest.mark.parametrize("name", ["a" * 300, "~nobody-of-this-name/layout.json"], ids=["long", "~"])
def test_a_name_that_is_no_path_is_refused(name):
    with pytest.raises(InputError, match="no built-in name"):
        load_layout(name)


@given(
    st.lists(FINITE, min_size=2, max_size=8),
    st.sampled_from(["{c!r}\n", "{c:.17e}\r\n", "{c!r}, ", "{k} {c!r}\n", '{k};"{c!r}"\n']),
    st.sampled_from(["", "# cos(x)\n", "Coefficients\n\n"]),
    ENCODINGS,
)
def test_coefficients_survive_their_file(saved, coefficients, form, heading, encoding):
    text = heading + "".join(form.format(k=k, c=c) for k, c in enumerate(coefficients))
    assert read_coefficients(saved(text, encoding)) == coefficients


@given(st.text('0123456789.,;-+edk#"[] \t\n', max_size=30) | st.text())
def test_any_text_gives_finite_coefficients_or_is_refused(saved, text):
    with suppress(InputError):
        coefficients = read_coefficients(saved(text))
        assert coefficients
        assert all(map(math.isfinite, coefficients))


@given(st.integers(1, 9999), st.integers(1, 4), st.sampled_from(["", " "]))
def test_a_size_has_its_units_bytes(count, power, space):
    start = f"{count}{space}{'KMGT'[power - 1]}"
    assert parse_bytes(start + "iB") == parse_bytes(start.lower()) == count * 1024**power
    assert parse_bytes(start + "B") == count * 1000**power


@given(st.integers(1, 1 << 69))
def test_a_size_is_read_back_as_it_is_shown(count):
    assert parse_bytes(format_bytes(count)) == pytest.approx(count, rel=0.01)


@given(VALUES | st.text("0123456789.e+- kgib", max_size=8))
@example("1" + " " * 100 + "GiB")
def test_any_value_is_a_size_or_is_refused(value):
    with suppress(InputError):
        assert parse_bytes(value) >= (1 << 30 if str(value).endswith("GiB") else 1)


UNITS = {"s": 1, "secs": 1, "m": 60, "minutes": 60, "H": 3600, "hrs": 3600, "day": 86_400}


@given(
    st.lists(st.tuples(st.integers(1, 99), st.sampled_from([*UNITS])), min_size=1, max_size=4),
    st.sampled_from(["", " "]),
)
def test_a_length_of_time_is_the_sum_of_its_terms(terms, space):
    text = space.join(f"{count}{space}{unit}" for count, unit in terms)
    assert seconds_in(text) == sum(count * UNITS[unit] for count, unit in terms)


# Random text is hardly ever a length of time, so some is drawn in the shape of one.
TERMS = st.from_regex(r"(-?[0-9]{1,3}([.,][0-9])? ?[smhdw] ?){1,2}", fullmatch=True)


@given(VALUES | st.text("0123456789.,- smhdw", max_size=8) | TERMS)
@example("400d")
@example("401d")
@example("0s")
@example("1h -5m")
@example("1,5h")
def test_any_value_is_a_length_of_time_or_is_refused(value):
    with suppress(InputError):
        assert 0 < seconds_in(value) <= 400 * 86_400
        assert not {"-", ","} & set(value)
