from collections import Counter

from hypothesis import given, strategies as st

from qbrink.sweep.backlog import Backlog
from qbrink.sweep.nodes import Node
from qbrink.sweep.unit import Method, Unit

METHOD = Method("probe", 1, print)
node_sets = st.lists(st.tuples(st.integers(1, 8), st.integers(1, 10)), min_size=1, max_size=4)
unit_sets = st.lists(
    st.tuples(st.integers(1, 12), st.integers(1, 16), st.sampled_from([0, 0.001, 0.1, 50])),
    max_size=60,
)


def nodes_of(sizes):
    return sorted(
        (Node(str(n), "", *size) for n, size in enumerate(sizes)), key=lambda n: -n.memory
    )


def units_of(needs):
    return [Unit(METHOD, {"number": n}, "", None, *each) for n, each in enumerate(needs)]


@given(unit_sets, node_sets, node_sets, st.none() | st.integers(1, 8), st.integers(0, 5))
def test_each_unit_leaves_once_for_a_node_that_holds_it(needs, before, after, workers, change):
    backlog, units, nodes = Backlog(workers), units_of(needs), nodes_of(before)
    backlog.set_nodes(nodes)
    backlog.add(units)
    running, sent = [], Counter()
    for step in range(len(units) + 7):
        if step == change:
            backlog.set_nodes(nodes := nodes_of(after))
        for batch in [*backlog.take(running)]:
            assert any(batch.threads <= n.cpus and batch.memory <= n.memory for n in nodes)
            assert all(u.memory_bytes <= batch.memory for u in batch.units)
            assert all(batch.threads <= u.threads for u in batch.units)
            running.append(batch)
            sent.update(unit.id for unit in batch.units)
            if workers and workers < sum(node.cpus for node in nodes):
                assert sum(each.threads for each in running) <= workers
        running = running[1:]
    homeless = [unit for batch in backlog.homeless for unit in batch.units]
    assert all(unit.memory_bytes > nodes[0].memory for unit in homeless)
    assert sent + Counter(unit.id for unit in homeless) == Counter(unit.id for unit in units)
    assert backlog.units == 0


def test_long_large_units_do_not_keep_small_nodes_idle():
    backlog = Backlog(None)
    backlog.set_nodes(nodes_of([(2, 100), (8, 10), (8, 10)]))
    backlog.add(units_of([(90, 1, 60)] * 100 + [(1, 1, 1)] * 100))
    assert Counter(batch.memory for batch in backlog.take([])) == {90: 2, 1: 34}


def test_a_cluster_that_may_grow_is_shown_a_cpu_for_each_minute_of_work():
    def queued(seconds, workers=None, may_grow=True):
        backlog = Backlog(workers, may_grow)
        backlog.set_nodes(nodes_of([(2, 100)]))
        backlog.add(units_of([(1, 1, seconds)] * 100))
        return len([*backlog.take([])])

    assert [queued(1), queued(30), queued(600), queued(600, workers=10)] == [4, 50, 100, 10]
    assert queued(600, may_grow=False) == 4
