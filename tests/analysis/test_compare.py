"""Changes between options, against exact indices."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import netrel as nr
from netrel.analysis.cases import cases_of
from netrel.engines.changes.coupling import Coupling
from netrel.engines.changes.states import PairedStates
from netrel.problem.factors import plain_factor
from netrel.problem.question import Question
from netrel.runtime.budget import Budget

PROFILE = [0.6, 0.8, 1.0, 0.9]
SAMPLED = {"method": "sample", "rtol": 0.05, "rng": 1, "workers": 1}


def triangle(line_rate=2):
    """Generation is short far more often than the lines matter."""
    net = nr.Network()
    for ends in ("ab", "bc", "ac"):
        rate = line_rate if ends == "ab" else 2
        net.add_link(*ends, 70, reactance=0.1, failures_per_year=rate, repair_hours=10)
    for bus, capacity in (("a", 50), ("a", 50), ("b", 20)):
        net.add_supply(bus, capacity, mttf_hours=95, mttr_hours=5)
    net.add_demand("b", 45), net.add_demand("c", 50)
    return net


def option(name):
    net = triangle(line_rate=0.5 if name == "better line" else 2)
    if name == "line":
        net.add_link("a", "c", 70, reactance=0.1, failures_per_year=2, repair_hours=10)
    elif name == "unit":
        net.add_supply("c", 30, mttf_hours=90, mttr_hours=10)
    elif name == "duct":
        net.add_module(nr.RiskGroup(["L1", "L3"], unavailability=1e-5))
    elif name == "crew":
        net.add_module(nr.SharedRepair(["G1", "G2", "L1"], crews=1))
    elif name == "maintenance":
        net.add_maintenance("L3", start_hours=2, end_hours=3)
    elif name == "series":
        net.add_series({"G3": [20, 5, 10, 0], "D1": [45, 50, 40, 45]})
    elif name == "quake":
        net.add_module(nr.Scenarios({"calm": 0.999, "quake": 0.001}, {"quake": {"L1": 0.5}}))
    return net


def exact_change(base, other, criterion, **arguments):
    before, after = (nr.adequacy(net, criterion, rtol=0, **arguments) for net in (base, other))
    return {key: getattr(after, key) - getattr(before, key) for key in ("lole_hours", "eens")}


def test_the_changes_are_exact_where_adequacy_is():
    nets = {"base": triangle(), "line": option("line"), "unit": option("unit")}
    found = nr.compare(nets, nr.DCSupplied(), profile=PROFILE)
    assert (found.attrs["kind"], found.index.tolist()) == ("exact", list(nets))
    assert not found.filter(like="_stderr").to_numpy().any()
    assert found.filter(like="_stderr").shape == (3, 4)
    for name, net in nets.items():
        change = exact_change(nets["base"], net, nr.DCSupplied(), profile=PROFILE)
        assert found.eens_change[name] == pytest.approx(change["eens"], rel=1e-9)
        assert found.eens[name] == pytest.approx(found.eens["base"] + change["eens"], rel=1e-9)
        assert found.lole_hours_change[name] == pytest.approx(change["lole_hours"], rel=1e-9)


@pytest.mark.parametrize(
    "name", ["line", "better line", "unit", "duct", "crew", "maintenance", "series", "quake"]
)
def test_a_sampled_change_meets_the_tolerance_and_the_truth(name):
    arguments = {"profile": PROFILE, "load_uncertainty": 0.05}
    nets = {"base": triangle(), name: option(name)}
    row = nr.compare(nets, nr.DCSupplied(), **arguments, **SAMPLED).loc[name]
    for key, change in exact_change(*nets.values(), nr.DCSupplied(), **arguments).items():
        stderr = row[f"{key}_change_stderr"]
        assert abs(row[f"{key}_change"] - change) <= 4 * stderr
        assert 0 < stderr <= 0.06 * abs(change)


@pytest.mark.slow
def test_intervals_cover_a_change_of_a_thousandth_and_are_no_wider_than_need_be():
    nets = {"base": triangle(line_rate=0.55), "better": option("better line")}
    truth = exact_change(*nets.values(), nr.Supplied())["eens"]
    rows = [nr.compare(nets, **SAMPLED | {"rng": seed}).iloc[1] for seed in range(20)]
    assert abs(truth) < 1e-3 * rows[0].eens
    assert sum(row.eens_change_lower <= truth <= row.eens_change_upper for row in rows) >= 17
    errors = [(row.eens_change - truth) / row.eens_change_stderr for row in rows]
    assert 0.5 < np.sqrt(np.mean(np.square(errors))) < 1.5


@pytest.mark.slow
@pytest.mark.parametrize(("line", "mwh", "seed"), [("L1", -1.19e-4, 7), ("L21", 5.9e-4, 0)])
def test_a_change_that_rests_on_rare_failures_has_a_small_and_honest_error(line, mwh, seed):
    """A third of the first comes from two lines and two units out, and half of the second from one
    line out while the south is short. The figures are the means of a million draws."""
    base = nr.datasets.load("rts79")
    other = base.copy()
    other.add_link(**base.links[line].keywords() | {"name": "again"})
    states = PairedStates(*cases_of({"base": base, "other": other}, nr.DCSupplied(), "rts79", 0))
    budget = Budget(seed=np.random.SeedSequence(seed))
    change = states.estimate(states.plan(budget), budget, 30_000)[0].edns
    assert change * 8736 == pytest.approx(mwh, rel=0.2)
    assert abs(change - mwh / 8736) < 3 * change.stderr < 1 / 8736


def test_a_rare_change_in_lolp_keeps_its_figure_if_no_time_is_left_for_its_own_run(monkeypatch):
    plan = PairedStates.plan

    def late(self, budget):
        return replace(plan(self, budget), was_cut_short=self._lolp_only)

    monkeypatch.setattr(PairedStates, "plan", late)
    monkeypatch.setattr("netrel.engines.changes.states._SMALL_PART", 2.0)
    nets = {"base": triangle(line_rate=0.55), "better": option("better line")}
    truth = exact_change(*nets.values(), nr.Supplied())["lole_hours"]
    monkeypatch.setattr(PairedStates, "_meets", lambda self, record, goal: record.draws > 4000)
    row = nr.compare(nets, **SAMPLED).iloc[1]
    assert 3 * truth < row.lole_hours_change_lower < truth < row.lole_hours_change_upper < -truth


def test_a_change_that_no_draw_saw_is_not_certain():
    other = triangle()
    other.add_link("c", "nowhere", 10, reactance=0.1, availability=0.9)
    row = nr.compare({"base": triangle(), "spur": other}, **SAMPLED, time_limit=0.3).iloc[1]
    assert row.eens_change == 0
    assert row.eens_change_lower <= 0 <= row.eens_change_upper < 0.2 * row.eens
    assert min(row.eens_change_stderr, row.lole_hours_change_stderr) > 0


def test_the_same_network_under_another_name_changes_nothing():
    other = triangle()
    other.name = "copy"
    row = nr.compare({"base": triangle(), "copy": other}, **SAMPLED).iloc[1]
    assert (row.eens_change, row.eens_change_stderr) == (0, 0)


def test_the_workers_change_nothing():
    nets = {"base": triangle(), "line": option("line")}
    assert nr.compare(nets, **SAMPLED).equals(nr.compare(nets, **SAMPLED | {"workers": 2}))


@pytest.mark.slow
def test_an_executor_that_pickles_its_jobs_changes_nothing():
    class Pickling(ThreadPoolExecutor):
        def submit(self, *job):
            return super().submit(*pickle.loads(pickle.dumps(job)))

    nets = {"base": triangle(), "unit": option("unit")}
    with Pickling(1) as executor:
        for method in ("sample", "sequential"):
            ask = SAMPLED | {"method": method, "profile": PROFILE, "rtol": 0.1}
            assert nr.compare(nets, **ask).equals(nr.compare(nets, **ask, executor=executor))


def test_a_series_gives_its_steps_to_the_options_without_one():
    other = triangle()
    other.add_series({"G3": [20, 0]}, step_hours=0.25)
    found = nr.compare({"base": triangle(), "derated": other})
    assert found.attrs["hours"] == 0.5
    assert found.eens["base"] == pytest.approx(nr.adequacy(triangle()).edns / 2)


def test_a_store_is_compared_on_the_same_years():
    base = nr.Network()
    base.add_supply("bus", 10, mttf_hours=10, mttr_hours=10 / 9), base.add_demand("bus", 1)
    other = base.copy()
    other.add_storage("bus", power=10, energy=10)
    row = nr.compare({"base": base, "store": other}, profile=[8, 9], rtol=0.03, rng=1).iloc[1]
    # The store helps only if the unit works and then fails, and then by the 2 that it has taken.
    assert abs(row.eens_change + 0.9 * 0.1 * 2) < 4 * row.eens_change_stderr <= 0.03
    assert row.eens == pytest.approx(1.7 + row.eens_change)
    assert row.lole_hours_change == 0 < row.lole_hours_change_stderr


@pytest.mark.parametrize("name", ["better line", "crew", "duct", "unit"])
def test_each_network_keeps_its_own_law_in_the_common_space(name):
    questions = [Question.checked(net, None) for net in (triangle(), option(name))]
    parts = [list(each.network.components()) for each in questions]
    coupling = Coupling(parts, [each.factors() for each in questions], plain_factor([1.0]))
    states, columns, indices = coupling.space.settings()
    for question, own in zip(questions, coupling.columns, strict=True):
        column = dict(zip((p.name for p in question.network.components()), own, strict=True))
        for factor in question.factors():
            for part, marginal in zip(factor.parts, factor.marginals, strict=True):
                at = columns == column[part.name]
                found = np.bincount(indices[at], coupling.space.probability[states[at]])
                assert found == pytest.approx(marginal, rel=1e-9)


def test_bad_input_names_the_option():
    short, long = triangle(), triangle()
    short.add_series({"G1": [1, 2]}), long.add_series({"G1": [1, 2, 3]})
    with pytest.raises(nr.InputError, match=r"option 'long'.*option 'short'"):
        nr.compare({"short": short, "long": long})
    with pytest.raises(nr.InputError, match=r"option 'empty': .*demand"):
        nr.compare({"base": triangle(), "empty": nr.Network()})
    with pytest.raises(nr.InputError, match="two or more networks by name"):
        nr.compare([short, long])
