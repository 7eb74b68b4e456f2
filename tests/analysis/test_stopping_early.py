"""Bounds hold whenever and however a run is stopped."""

import _thread
import math
import random
import threading
import time
from functools import cache

import listing
import pytest
from strategies import METHODS

import netrel as nr

ROUNDING = 1e-12
GRID_5_BELOW_3 = 0.242383699332738
GRID_6_DISCONNECTED = 0.024355004714836776
DECIMAL_LEVELS = (0.1, 0.2, 0.3, 0.4)
FINE_LEVELS = (math.pi * 1e-12, math.e * 1e3, math.pi * 1e3, math.e * 1e9)

every_method = pytest.mark.parametrize("method", METHODS)


def grid(side, **stated):
    net = nr.Network()
    for node in range(side * side):
        if (node + 1) % side:
            net.add_link(node, node + 1, **stated)
        if node + side < side * side:
            net.add_link(node, node + side, **stated)
    return net


def flow_grid(side):
    return grid(side, capacity={0: 0.05, 1: 0.15, 2: 0.8}), nr.Flow(0, side * side - 1, 3)


def add_mesh(net, start, levels):
    """Add five links and a failing node between the nodes `start` and `start + 3`."""
    rng = random.Random(start)
    for source, target in ((0, 1), (0, 2), (1, 2), (1, 3), (2, 3)):
        net.add_link(
            start + source,
            start + target,
            {0: 0.02, rng.choice(levels[:2]): 0.08, rng.choice(levels[2:]): 0.9},
            directed=rng.random() < 0.3,
            name=(start, source, target),
        )
    net.add_node(start + 1, availability=0.99)
    return net


@cache
def chain(levels, length=10):
    """Return meshes in series, too many to list, with exact answers from listing each mesh.

    The answers are the unreliability and the conditionals of the first mesh's components.
    """
    net, demand, others_work = nr.Network(), levels[2], 1.0
    for start in range(0, 3 * length, 3):
        add_mesh(net, start, levels)
    for start in range(3, 3 * length, 3):
        mesh = add_mesh(nr.Network(), start, levels)
        others_work *= listing.reliability(mesh, nr.Flow(start, start + 3, demand))
    first = add_mesh(nr.Network(), 0, levels), nr.Flow(0, 3, demand)
    conditionals = {
        name: [1 - (1 - chance) * others_work for chance in chances]
        for name, chances in listing.conditionals(*first).items()
    }
    unreliability = 1 - listing.reliability(*first) * others_work
    return net, nr.Flow(0, 3 * length, demand), unreliability, conditionals


PROBLEMS = {
    "flow grid": lambda: (*flow_grid(5), GRID_5_BELOW_3),
    "connected grid": lambda: (
        grid(6, availability=0.9),
        nr.Connected(0, 35),
        GRID_6_DISCONNECTED,
    ),
    "chain": lambda: chain(DECIMAL_LEVELS)[:3],
    "chain of fine amounts": lambda: chain(FINE_LEVELS)[:3],
}

# The sweep refuses amounts without a small common unit.
every_problem_and_method = pytest.mark.parametrize(
    ("problem", "method"),
    [(p, m) for p in PROBLEMS for m in METHODS if (p, m) != ("chain of fine amounts", "sweep")],
)


def assert_contains(value, expected):
    assert 0 <= value.lower <= value.value <= value.upper <= 1
    assert value.lower * (1 - ROUNDING) <= expected <= value.upper * (1 + ROUNDING)


def assert_result_contains(result, unreliability):
    assert_contains(result.unreliability, unreliability)
    assert_contains(result.reliability, 1 - unreliability)


@pytest.fixture(scope="module", autouse=True)
def _compiled():
    nr.reliability(*flow_grid(3), method="partition")


@every_problem_and_method
@pytest.mark.parametrize("time_limit", [1e-9, 0.02])
def test_bounds_at_a_time_limit(problem, time_limit, method):
    net, criterion, expected = PROBLEMS[problem]()
    result = nr.reliability(net, criterion, method=method, time_limit=time_limit)
    assert_result_contains(result, expected)


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("problem", PROBLEMS)
def test_every_progress_report_contains_the_answer_and_they_close(problem, workers):
    net, criterion, expected = PROBLEMS[problem]()
    seen = []
    result = nr.reliability(
        net,
        criterion,
        method="partition",
        reduce=False,
        rtol=0,
        time_limit=0.25,
        workers=workers,
        progress=seen.append,
    )
    assert seen
    assert seen[0].kind == "bounds"
    for earlier, later in zip(seen, [*seen[1:], result.unreliability], strict=True):
        assert_contains(earlier, expected)
        assert later.lower >= earlier.lower * (1 - ROUNDING)
        assert later.upper <= earlier.upper * (1 + ROUNDING)
    assert_result_contains(result, expected)


@every_problem_and_method
@pytest.mark.parametrize("rtol", [2, 0.3])
def test_bounds_meet_a_loose_tolerance(problem, rtol, method):
    net, criterion, expected = PROBLEMS[problem]()
    # Unreduced, the partition has to stop early; on fine amounts it is then slow to get close.
    reduce = method != "partition" or (problem, rtol) == ("chain of fine amounts", 0.3)
    result = nr.reliability(net, criterion, method=method, reduce=reduce, rtol=rtol)
    assert_result_contains(result, expected)
    assert result.unreliability.upper - result.unreliability.lower <= rtol * expected
    if not reduce:
        assert result.unreliability.kind == result.reliability.kind == "bounds"


@pytest.mark.parametrize(
    ("levels", "method"),
    [*((DECIMAL_LEVELS, method) for method in METHODS), (FINE_LEVELS, "partition")],
)
@pytest.mark.parametrize("stop", [{"rtol": 0.3}, {"time_limit": 1e-9}], ids=str)
@pytest.mark.parametrize("reduce", [True, False])
def test_conditionals_of_a_stopped_run_contain_the_exact_ones(levels, stop, method, reduce):
    # Ties among fine amounts are settled without compiled code, which is slow.
    net, criterion, _, expected = chain(levels, 3 if levels == FINE_LEVELS else 10)
    options = {"method": method, "reduce": reduce, **stop}
    found = nr.reliability(net, criterion, conditionals=True, **options).conditionals
    for name, chances in expected.items():
        for value, chance in zip(found[name], chances, strict=True):
            assert_contains(value, chance)


@every_method
@pytest.mark.parametrize("time_limit", [1e-9, 0.1])
def test_distributions_of_a_stopped_run_contain_the_exact_values(time_limit, method):
    net, _ = flow_grid(5)
    flow = nr.flow_distribution(net, 0, 24, method=method, time_limit=time_limit)
    net.add_supply(0)
    net.add_demand(24, 1)
    margin = nr.margin_distribution(net, 24, method=method, time_limit=time_limit)
    below_2 = 0.0394682686161816
    for found, shift in ((flow, 0), (margin, 1)):
        assert_contains(found.at_least(2 - shift), 1 - below_2)
        assert_contains(found.at_least(3 - shift), 1 - GRID_5_BELOW_3)
        if 2 - shift in found.pmf:
            assert_contains(found.pmf[2 - shift], GRID_5_BELOW_3 - below_2)


@every_method
@pytest.mark.parametrize(("side", "rtol"), [(3, 0), (4, 0.1), (5, 0.2)])
def test_the_number_of_workers_changes_nothing(side, rtol, method):
    one, two = (
        nr.reliability(*flow_grid(side), method=method, rtol=rtol, workers=workers)
        for workers in (1, 2)
    )
    assert one.unreliability.to_dict() == two.unreliability.to_dict()
    assert one.reliability.to_dict() == two.reliability.to_dict()


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_stops_the_run_and_its_threads(workers):
    problem = flow_grid(12)
    before = set(threading.enumerate())
    pressed = []

    def press():
        pressed.append(time.monotonic())
        _thread.interrupt_main()

    timer = threading.Timer(0.4, press)
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            nr.reliability(*problem, method="partition", rtol=0, time_limit=20, workers=workers)
    finally:
        timer.cancel()
    for thread in set(threading.enumerate()) - before:
        thread.join(2)
    assert time.monotonic() - pressed[0] < 2
