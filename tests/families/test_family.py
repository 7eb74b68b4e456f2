import itertools
import json
import math
import pickle
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import netrel as nr
from netrel.families import (
    diagram,
    duals,
    from_diagram,
    from_masks,
    masks_of,
    union,
    union_probabilities,
)
from netrel.families.inputs import read_limits
from netrel.families.limits import finish
from netrel.families.search import Search
from netrel.runtime.compiled import Kernel

NAMES = [0, 1, "a", "b", ("c", 2), 2.5, None]
SUBSETS = [frozenset(one) for size in range(8) for one in itertools.combinations(NAMES, size)]

families = st.lists(st.frozensets(st.sampled_from(NAMES), max_size=5), max_size=9)
odds = st.fixed_dictionaries(dict.fromkeys(NAMES, st.sampled_from([0, 1e-9, 0.1, 0.3, 0.5, 1])))
orders = st.none() | st.integers(0, 5)
floors = st.sampled_from([None, 0, 1e-10, 0.01, 0.03, 0.25, 1])


def minimal(sets):
    return {one for one in sets if not any(other < one for other in sets)}


def transversals(sets):
    return minimal([one for one in SUBSETS if all(one & other for other in sets)])


def product(one, chances):
    return math.prod(chances[name] for name in one)


def limited(sets, chances, order, floor):
    likely = {one for one in sets if product(one, chances) >= (floor or 0) * (1 - 1e-12)}
    return {one for one in likely if order is None or len(one) <= order}


def both_forms(sets, chances=None):
    """As masks and as a diagram, among unused elements that spread the names over three words."""
    elements = [f"x{number}" for number in range(130)]
    for name, place in zip(NAMES, [0, 7, 63, 64, 65, 127, 128], strict=True):
        elements[place] = name
    listed = nr.SetFamily(sets, elements=elements, probabilities=chances)
    return listed, from_diagram(elements, listed._store.shared().zdd, probabilities=chances)


def pairs(count):
    names = random.Random(count).sample(range(2 * count), 2 * count)
    return list(zip(names[::2], names[1::2], strict=True))


@pytest.fixture(params=["compiled", "interpreted"])
def _either_way(request, monkeypatch):
    if request.param == "interpreted":
        monkeypatch.setattr(Kernel, "__call__", Kernel._interpret)
        monkeypatch.setattr(Kernel, "interpreted_seconds", 0.0)


@pytest.mark.slow
@given(families)
def test_listing_counting_and_membership(sets):
    distinct = set(sets)
    listed, shared = both_forms(sets)
    assert list(listed) == list(shared)
    for family in (listed, shared):
        sizes = [len(one) for one in family]
        assert sizes == sorted(map(len, distinct))
        assert family.counts_by_order() == {size: sizes.count(size) for size in sizes}
        assert (len(family), bool(family)) == (len(distinct), bool(distinct))
        assert {one for one in SUBSETS if one in family} == set(family) == distinct
        assert family == sets
        assert family != [*sets, {"other"}]
        assert set(family.minimal()) == minimal(distinct)
        assert set(from_masks(family.elements, masks_of(family))) == distinct


@pytest.mark.slow
@given(families, odds, orders, floors)
def test_limits_and_likeliest(sets, chances, order, floor):
    for family in both_forms(sets, chances):
        kept = family.limited(order, floor)
        assert set(kept) == limited(sets, chances, order, floor)
        assert kept.complete == (len(kept) == len(family))
        best = sorted((product(one, chances) for one in set(sets)), reverse=True)[:4]
        found = dict(family.likeliest(4))
        assert set(found) <= set(sets)
        assert list(found.values()) == pytest.approx(best, rel=1e-12, abs=0)
        assert [product(one, chances) for one in found] == pytest.approx(best, rel=1e-12, abs=0)


@pytest.mark.slow
@given(families, odds)
def test_union_against_all_states(sets, chances):
    sums = {True: 0.0, False: 0.0}
    for state in SUBSETS:
        chance = math.prod(chances[name] if name in state else 1 - chances[name] for name in NAMES)
        sums[any(one <= state for one in sets)] += chance
    expected = pytest.approx((sums[True], sums[False]), rel=1e-12, abs=0)
    for family in both_forms(sets, chances):
        given_chances = np.array([chances.get(name, 0.5) for name in family.elements])
        some, none = union_probabilities(family, given_chances, 1 - given_chances)
        assert (some, none) == expected
        assert (family.probability(), none) == expected


@pytest.mark.slow
@given(families, odds, orders, floors)
def test_each_method_of_the_dual(sets, chances, order, floor):
    every = transversals(sets)
    family = nr.SetFamily(sets, elements=NAMES, probabilities=chances)
    limits = read_limits(order, floor, len(NAMES), family._odds)
    store = family._store
    for work in (duals.by_diagram(store, limits), duals.by_search(Search(store, limits))):
        found, complete = finish(work)
        listed = list(from_masks(NAMES, found.listed().masks))
        assert len(listed) == len(set(listed))
        assert set(listed) == limited(every, chances, order, floor)
        assert set(listed) == every or not complete
        assert complete or limits


@given(families)
def test_dual_of_the_dual_is_the_minimal_family(sets):
    for family in both_forms(sets):
        assert set(nr.dual(nr.dual(family))) == minimal(sets)


@pytest.mark.usefixtures("_either_way")
def test_methods_agree_where_tables_grow():
    rng = random.Random(3)
    family = nr.SetFamily([rng.sample(range(20), rng.randint(3, 6)) for _ in range(50)])
    searched, _ = finish(duals.by_search(Search(family._store, [])))
    built, _ = finish(duals.by_diagram(family._store, []))
    assert built.count > 1000
    assert sorted(built.listed().masks.tolist()) == sorted(searched.masks.tolist())


@pytest.mark.parametrize(("order", "floor"), [(7, None), (None, 1e-5), (8, 1e-6)])
def test_limited_duals_of_many_sets(order, floor):
    rng = random.Random(4)
    sets = [rng.sample(range(18), rng.randint(3, 7)) for _ in range(40)]
    chances = {name: rng.uniform(0.02, 0.4) for name in range(18)}
    every = nr.dual(sets, probabilities=chances)
    expected = limited(every, chances, order, floor)
    assert 0 < len(expected) < len(every)
    store, limits = nr.SetFamily(sets)._store, read_limits(order, floor, 18, every._odds)
    for work in (duals.by_diagram(store, limits), duals.by_search(Search(store, limits))):
        found, complete = finish(work)
        assert set(from_masks(every.elements, found.listed().masks)) == expected
        assert not complete


@given(families, orders)
def test_minimal_sets_of_a_full_decision_tree(sets, order):
    nodes = [(0, 0, 0), (0, 0, 0)]

    def build(level, taken):
        if level == len(NAMES):
            return int(any(one <= taken for one in sets))
        nodes.append((level, build(level + 1, taken), build(level + 1, taken | {NAMES[level]})))
        return len(nodes) - 1

    root = build(0, frozenset())
    zdd = diagram.minimal_sets(diagram.Diagram(*np.array(nodes).T, root), max_order=order)
    expected = {one for one in minimal(sets) if order is None or len(one) <= order}
    assert set(from_diagram(NAMES, zdd)) == expected


def test_known_duals():
    assert list(nr.dual([])) == [frozenset()]
    assert list(nr.dual([[]])) == []
    fano = [{line % 7, (line + 1) % 7, (line + 3) % 7} for line in range(7)]
    assert nr.dual(fano) == fano
    assert len(nr.dual([{low, high} for high in range(2, 201, 2) for low in range(1, high)])) == 101
    choices = list(itertools.product(*pairs(14)))
    assert nr.dual(pairs(14)) == choices
    assert nr.dual(choices) == pairs(14)


@pytest.mark.parametrize("count", [40, 70])
def test_family_too_large_to_list(count):
    routes = pairs(count)
    chances = {
        name: chance for pair in routes for name, chance in zip(pair, (0.1, 0.001), strict=True)
    }
    cuts = nr.dual(routes, probabilities=chances)
    assert (cuts.count, cuts.counts_by_order()) == (2**count, {count: 2**count})
    assert cuts.elements == tuple(range(2 * count))
    assert [second for _, second in routes] in cuts
    assert routes[0] not in cuts
    assert next(iter(cuts)) in cuts
    assert cuts.probability() == pytest.approx(0.1009**count, rel=1e-12, abs=0)
    best = [chance / 0.1**count for _, chance in cuts.likeliest(count + 2)]
    assert best == pytest.approx([1] + [0.01] * count + [0.0001])
    assert cuts.limited(min_probability=0.1**count * 1e-20).count == sum(
        math.comb(count, rare) for rare in range(11)
    )
    assert not cuts.limited(count - 1)
    assert cuts == cuts.minimal() == nr.dual(nr.SetFamily(routes, elements=cuts.elements[::-1]))
    assert cuts != nr.dual([(routes[0][0], "other"), *routes[1:]])
    assert nr.dual(cuts) == routes
    assert cuts.to_dict()["sets"] is None
    for listing in (cuts.to_frame, lambda: masks_of(cuts), lambda: cuts.likeliest(10**9)):
        with pytest.raises(nr.MethodError, match="too large"):
            listing()


def test_len_points_to_count():
    with pytest.raises(OverflowError, match=r"\.count"):
        len(nr.dual(pairs(64)))


def test_dual_carries_complements_with_their_digits():
    cuts = nr.SetFamily([{"a"}, {"b"}], probabilities={"a": 1e-30, "b": 0.1})
    assert nr.dual(cuts).probabilities == {"a": 1.0, "b": 0.9}
    assert nr.dual(nr.dual(cuts)).probabilities == cuts.probabilities


def test_limits_on_time_and_memory(monkeypatch):
    rng = random.Random(1)
    hard = [frozenset(rng.sample(range(90), 5)) for _ in range(300)]
    part = nr.dual(hard, time_limit=0.2)
    assert not part.complete
    assert all(one & other for one in itertools.islice(part, 20) for other in hard)
    monkeypatch.setattr(duals, "DEFAULT_SECONDS", 0.01)
    with pytest.raises(nr.MethodError, match="time_limit"):
        nr.dual(hard)
    monkeypatch.setattr(diagram, "MOST_NODES", 1024)
    monkeypatch.setattr("netrel.families.search.MOST_BYTES", 1000)
    with pytest.raises(nr.MethodError, match="memory"):
        nr.dual(hard, time_limit=20)


def test_union_out_of_reach_gives_bounds(monkeypatch):
    rng = random.Random(2)
    family = nr.SetFamily([rng.sample(range(24), 4) for _ in range(100)], probabilities=0.1)
    exact = family.probability()
    down = np.full(24, 0.1)
    assert union_probabilities(family, down, 1 - down, deadline=-math.inf) is None
    monkeypatch.setattr(union, "DEFAULT_SECONDS", -1)
    monkeypatch.setattr(union, "_PART_SIZES", (1, 16))
    found = family.probability()
    assert (exact.kind, found.kind) == ("exact", "bounds")
    assert 0 < found.lower < exact < found.upper < 0.01


def test_exports():
    family = nr.SetFamily([["b", "a"], [np.int64(3)]], probabilities=0.5, complete=False)
    assert json.loads(json.dumps(family.to_dict())) == {
        "count": 2,
        "complete": False,
        "counts_by_order": {"1": 1, "2": 1},
        "sets": [[3], ["a", "b"]],
    }
    assert family.to_frame().to_numpy().tolist() == [[1, (3,), 0.5], [2, ("a", "b"), 0.25]]
    assert str(family) == "2 sets, incomplete\n  {3}\n  {a, b}"
    assert pickle.loads(pickle.dumps(family)) == family


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nr.SetFamily(["ab"]), "string 'ab'"),
        (lambda: nr.SetFamily([1, 2]), "not a collection of names"),
        (lambda: nr.SetFamily([[[1]]]), "not hashable"),
        (lambda: nr.SetFamily([[1]], elements=[2]), "unknown element 1"),
        (lambda: nr.SetFamily([[1]], probabilities={2: 0.5}), "1 has no probability"),
        (lambda: nr.SetFamily([[1]], probabilities=[0.5]), "mapping"),
        (lambda: nr.SetFamily([[1]]).probability(), "needs the elements' probabilities"),
        (lambda: nr.SetFamily([[1]]).probability(90), "between 0 and 1"),
        (lambda: nr.dual([[1]], max_order=-1), "max_order -1"),
        (lambda: nr.dual([[1]], min_probability=0.1), "min_probability needs"),
        (lambda: nr.dual(nr.SetFamily([[1], [2, 3]]).limited(1)), "incomplete"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(nr.InputError, match=message):
        call()
