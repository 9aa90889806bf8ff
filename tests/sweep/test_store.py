import hashlib
import json
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest
from hypothesis import given, strategies as st

from qbrink import InputError
from qbrink.sweep.shards import Shard
from qbrink.sweep.store import FILE_NAME, open_store
from qbrink.sweep.unit import Method, Outcome, Unit

UNIT = Unit(Method("probe", 1, print), {"a": 1, "b": {"c": 2, "d": 3}}, "first", task_seed=0)


def test_an_id_ignores_key_order_labels_and_resources():
    same = replace(UNIT, parameters={"b": {"d": 3, "c": 2}, "a": 1}, label="", threads=8, seconds=9)
    assert (same.id, same.seed) == (UNIT.id, UNIT.seed)


@pytest.mark.parametrize(
    "change",
    [
        {"parameters": {"a": 1, "b": {"c": 2, "d": 4}}},
        {"task_seed": 1},
        {"method": Method("probe", 2, print)},
        {"method": Method("other", 1, print)},
    ],
)
def test_whatever_decides_the_result_changes_the_id_and_seed(change):
    other = replace(UNIT, **change)
    assert other.id != UNIT.id
    assert abs(other.seed - UNIT.seed) > 2**32


def test_a_result_replaces_an_error_but_nothing_replaces_a_result(tmp_path):
    with open_store(tmp_path, create=True) as store:
        store.begin_run("", {}, {})
        store.save([(UNIT, Outcome(None, "boom", 1))])
        assert (store.result(UNIT), store.failures()) == (None, [("first", "boom")])
        store.save([(UNIT, Outcome('{"x": 1}', None, 2))])
        store.save([(UNIT, Outcome('{"x": 2}', None, 3)), (UNIT, Outcome(None, "boom", 4))])
    with open_store(tmp_path) as store:
        assert (store.result(UNIT), store.failures(), store.totals()) == ({"x": 1}, [], (1, 2))


def assert_refused_untouched(folder, message):
    before = (folder / FILE_NAME).read_bytes()
    with pytest.raises(InputError, match=message), open_store(folder, create=True):
        pass
    assert (folder / FILE_NAME).read_bytes() == before


def test_a_newer_format_is_refused(tmp_path):
    with open_store(tmp_path, create=True), closing(sqlite3.connect(tmp_path / FILE_NAME)) as sql:
        sql.execute("PRAGMA user_version = 99")
    assert_refused_untouched(tmp_path, r"format 99.*Upgrade")


def test_another_programs_database_is_refused(tmp_path):
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as sql:
        sql.execute("CREATE TABLE notes (text)")
    assert_refused_untouched(tmp_path, "no qbrink store")


def test_a_file_that_is_no_database_is_refused(tmp_path):
    (tmp_path / FILE_NAME).write_text("my notes\n" * 100)
    assert_refused_untouched(tmp_path, "damaged or is no qbrink store")


json_values = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats(allow_nan=False, allow_infinity=False)
    | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=8,
)
parameter_sets = st.dictionaries(st.text(), json_values, max_size=4)


def backwards(data):
    if isinstance(data, dict):
        return {key: backwards(data[key]) for key in reversed(data)}
    return [*map(backwards, data)] if isinstance(data, list) else data


@given(parameter_sets, parameter_sets)
def test_an_id_follows_the_content_alone(first, second):
    unit = replace(UNIT, parameters=first)
    assert replace(UNIT, parameters=json.loads(json.dumps(backwards(first)))).id == unit.id
    assert 0 <= unit.seed < 2**63
    if first != second:
        assert replace(UNIT, parameters=second).id != unit.id


def test_an_id_is_the_documented_hash():
    text = b'["probe",1,{"a":1,"b":{"c":2,"d":3}},0]'
    assert UNIT.id == hashlib.sha256(text).hexdigest()


@given(st.integers(1, 9))
def test_shards_share_out_every_unit_once(count):
    units = [replace(UNIT, parameters={"n": n}) for n in range(300)]
    shares = [[*Shard.parse(f"{n + 1}/{count}").share_of(units)] for n in range(count)]
    assert sorted(unit.id for share in shares for unit in share) == sorted(u.id for u in units)
    assert min(map(len, shares)) > 150 / count
