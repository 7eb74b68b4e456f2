"""Systems given by a structure function, against a listing of their states."""

import itertools
import math
import random

import listing
import natvig
import pytest

import netrel as nr


def close(expected):
    return pytest.approx(expected, rel=1e-11, abs=0)


def random_system(seed):
    """Return a multistate system of one of the four kinds, and a level."""
    rng = random.Random(seed)
    kinds = [0.9, 0.4, 1, 0, {"unavailability": 1e-20}, {0: 0.1, 1: 0.2, 2: 0.7}, {1: 0.5, 3: 0.5}]
    parts = {f"c{i}": rng.choice(kinds) for i in range(rng.randint(1, 6))}
    sets = [rng.sample(list(parts), rng.randint(1, len(parts))) for _ in range(rng.randint(0, 5))]
    weights = {name: rng.random() for name in parts}
    system = [
        lambda: nr.System.from_cut_sets(parts, sets),
        lambda: nr.System.from_path_sets(parts, sets),
        lambda: nr.System.k_out_of_n(rng.randint(1, len(parts)), parts),
        lambda: nr.System(parts, lambda x: sum(weights[name] * x[name] for name in x)),
    ][seed % 4]()
    return system, nr.AtLeast(rng.choice((1, 1, 2)))


@pytest.mark.parametrize("method", ["auto", "partition"])
def test_reliability_and_conditionals_agree_with_a_listing(method):
    for seed in range(120):
        system, criterion = random_system(seed)
        result = nr.reliability(system, criterion, method=method, conditionals=True)
        assert result.unreliability.kind == "exact"
        assert result.unreliability == close(listing.unreliability(system, criterion)), seed
        assert result.reliability == close(listing.reliability(system, criterion)), seed
        for name, chances in listing.conditionals(system, criterion).items():
            assert result.conditionals[name] == close(chances), (seed, name)


def test_a_large_k_out_of_n_is_binomial():
    system = nr.System.k_out_of_n(180, range(200), availability=0.99)
    tail = math.fsum(
        math.comb(200, down) * 0.01**down * 0.99 ** (200 - down) for down in range(21, 99)
    )
    assert nr.reliability(system).unreliability == close(tail)


def test_forty_parallel_routes_from_their_paths():
    names = [(route, half) for route in range(40) for half in "ab"]
    paths = [{(route, "a"), (route, "b")} for route in range(40)]
    system = nr.System.from_path_sets(random.Random(0).sample(names, 80), paths, availability=0.9)
    assert nr.reliability(system).unreliability == close(0.19**40)


@pytest.mark.parametrize("stop", [{"rtol": 1e-3}, {"time_limit": 1e-9}], ids=str)
def test_a_large_structure_function_is_bounded(stop):
    system = nr.System(range(30), lambda up: sum(up.values()) >= 28, availability=0.99)
    expected = nr.reliability(
        nr.System.k_out_of_n(28, range(30), availability=0.99), conditionals=True
    )
    found = nr.reliability(system, conditionals=True, **stop)
    pairs = [(found.unreliability, expected.unreliability)]
    pairs += zip(found.conditionals[7], expected.conditionals[7], strict=True)
    for value, exact in pairs:
        assert value.lower * (1 - 1e-12) <= exact <= value.upper * (1 + 1e-12)


@pytest.mark.parametrize("count", [2, 25])
def test_a_structure_that_is_not_monotone_is_refused(count):
    with pytest.raises(nr.InputError, match="not monotone.*raising .* coherent=False"):
        nr.System(range(count), lambda up: sum(up.values()) == 1, availability=0.9)


def test_a_system_declared_not_coherent_is_listed():
    system = nr.System({"a": 0.9, "b": 0.8}, lambda up: up["a"] != up["b"], coherent=False)
    assert nr.reliability(system).reliability == close(0.9 * 0.2 + 0.1 * 0.8)
    with pytest.raises(nr.MethodError, match="coherent"):
        nr.reliability(system, method="partition")


def test_natvigs_first_platform():
    chances = natvig.LEVELS
    expected = sum(
        chances[s] * chances[a] * chances[b]
        for s, a, b in itertools.product(chances, repeat=3)
        if (s >= 2 and a == 4) or (s == 4 and a + b >= 4)
    )
    assert nr.reliability(natvig.phi1(), nr.AtLeast(4)).reliability == close(expected)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: nr.System({"a": 1.2}, any), "component 'a': availability 1.2"),
        (lambda: nr.System(["a"], any), "component 'a' has no outage data"),
        (lambda: nr.System({"pump": 0.9}, lambda x: x["pmp"]), "did you mean 'pump'"),
        (lambda: nr.System({"a": 0.9}, lambda x: None), "result None is not a number"),
        (lambda: nr.System.from_cut_sets({"pump": 0.9}, [{"pmp"}]), "did you mean 'pump'"),
        (lambda: nr.System.from_path_sets({"ab": 0.9}, ["ab"]), "no set of names"),
        (lambda: nr.System.k_out_of_n(3, {"a": 0.9, "b": 0.9}), "from 1 to 2"),
        (lambda: nr.reliability(natvig.phi1()), "AtLeast"),
        (lambda: nr.reliability(natvig.phi1(), nr.Connected()), "does not suit a System"),
        (lambda: nr.reliability(nr.datasets.load("lee"), nr.AtLeast(1)), "is not one of"),
    ],
)
def test_refusals(ask, message):
    with pytest.raises(nr.InputError, match=message):
        ask()
