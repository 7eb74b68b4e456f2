import itertools
import math
import shutil
import subprocess
from xml.etree import ElementTree as ET

import pytest

import netrel as nr
from netrel import InputError, MethodError, ModelWarning, SetFamily, System
from netrel.cli.program import main

NAMES = ["a.b", "A b", "<&>\0", 7, "7", (1, "é"), "", "set-1", "北"]
UP = {"a": 0.9, "b": 0.8, "c": 0.7}
DOWN = {"a": 0.1, "b": 0.2, "c": 0.3}
SETS = [{"a"}, {"b", "c"}]
LEVELS = {0: 0.1, 1: 0.2, 2: 0.7}


def by_listing(path):
    root = ET.parse(path).getroot()
    chances = {e.get("name"): float(e[-1].get("value")) for e in root.iter("define-basic-event")}
    defined = [*root.iter("define-gate"), *root.iter("define-house-event")]
    formulas = {element.get("name"): element[-1] for element in defined}

    def occurs(formula, state):
        if formula.tag == "constant":
            return formula.get("value") == "true"
        if formula.tag == "basic-event":
            return state[formula.get("name")]
        if formula.tag in ("gate", "house-event"):
            return occurs(formulas[formula.get("name")], state)
        needed = {"or": 1, "and": len(formula)}.get(formula.tag) or int(formula.get("min"))
        return sum(occurs(child, state) for child in formula) >= needed

    return sum(
        math.prod(q if bit else 1 - q for q, bit in zip(chances.values(), bits, strict=True))
        for bits in itertools.product([False, True], repeat=len(chances))
        if occurs(defined[0][-1], dict(zip(chances, bits, strict=True)))
    )


def by_scram(path):
    if not shutil.which("scram"):
        pytest.skip("SCRAM is not installed")
    command = ["scram", "--bdd", "--probability", "true", str(path)]
    report = subprocess.run(command, capture_output=True, check=True, timeout=30).stdout
    return float(ET.fromstring(report).find(".//sum-of-products").get("probability"))


CASES = {
    "cuts": (lambda: System.from_cut_sets(UP, SETS), {}, 1 - 0.9 * 0.94),
    "paths": (lambda: System.from_path_sets(UP, SETS), {}, 0.1 * 0.44),
    "1 of 3": (lambda: System.k_out_of_n(1, UP), {}, 0.006),
    "2 of 3": (lambda: System.k_out_of_n(2, UP), {}, 0.098),
    "3 of 3": (lambda: System.k_out_of_n(3, UP), {}, 0.496),
    "function": (lambda: System(UP, lambda x: x["a"] or (x["b"] and x["c"])), {}, 0.044),
    "levels": (
        lambda: System.k_out_of_n(1, {"a": LEVELS, "b": LEVELS}),
        {"criterion": nr.AtLeast(2)},
        0.09,
    ),
    "names": (lambda: System.k_out_of_n(9, NAMES, availability=0.9), {}, 1 - 0.9**9),
    "cut family": (lambda: SetFamily(SETS, probabilities=DOWN), {"kind": "cuts"}, 0.154),
    "path family": (lambda: SetFamily(SETS, probabilities=UP), {"kind": "paths"}, 0.044),
    "one event": (lambda: SetFamily([{"a"}], probabilities=1e-30), {"kind": "cuts"}, 1e-30),
    "no cut": (lambda: SetFamily([]), {"kind": "cuts"}, 0),
    "empty cut": (lambda: SetFamily([set()]), {"kind": "cuts"}, 1),
    "no path": (lambda: SetFamily([]), {"kind": "paths"}, 1),
    "empty path": (lambda: System.from_path_sets(UP, [set(), {"a"}]), {}, 0),
}


@pytest.mark.parametrize("evaluate", [by_listing, by_scram])
@pytest.mark.parametrize("case", CASES)
def test_the_top_event_is_failure(tmp_path, case, evaluate):
    make, options, expected = CASES[case]
    nr.write(make(), tmp_path / "f.xml", **options)
    digits = 1e-5 if evaluate is by_scram else 1e-12  # SCRAM prints six
    assert evaluate(tmp_path / "f.xml") == pytest.approx(expected, rel=digits, abs=0)


def test_labels_keep_the_names(tmp_path):
    nr.write(CASES["names"][0](), tmp_path / "f.xml")
    labels = [event[0].text for event in ET.parse(tmp_path / "f.xml").iter("define-basic-event")]
    assert labels == ["a.b", "A b", "<&>\\x00", "7", "7", "(1, 'é')", "''", "set-1", "北"]


def test_a_family_of_no_stated_kind_is_not_called_failure(tmp_path):
    with pytest.warns(ModelWarning, match="for path sets is success"):
        nr.write(SetFamily(SETS, probabilities=UP), tmp_path / "f.xml")
    assert "system-fails" not in (tmp_path / "f.xml").read_text()
    assert by_listing(tmp_path / "f.xml") == pytest.approx(0.956)


@pytest.mark.parametrize(("kind", "side"), [("cuts", "lower"), ("paths", "upper")])
def test_an_incomplete_family_is_marked(tmp_path, kind, side):
    with pytest.warns(ModelWarning, match=f"{side} bound"):
        nr.write(SetFamily(SETS, probabilities=UP, complete=False), tmp_path / "f.xml", kind=kind)
    assert ET.parse(tmp_path / "f.xml").find(".//attribute").get("value") == "false"


def test_max_order_keeps_the_small_cuts(tmp_path):
    with pytest.warns(ModelWarning, match="lower bound"):
        nr.write(System.from_cut_sets(UP, SETS), tmp_path / "f.xml", max_order=1)
    assert by_listing(tmp_path / "f.xml") == pytest.approx(0.1)


def test_refusals_write_nothing(tmp_path):
    tied = System.k_out_of_n(1, {name: {"mttf_hours": 90, "mttr_hours": 10} for name in "ab"})
    tied.add_module(nr.SharedRepair(["a", "b"]))
    with pytest.raises(MethodError, match="SharedRepair"):
        nr.write(tied, tmp_path / "f.xml")
    with pytest.raises(MethodError, match="two states"):
        nr.write(
            System({"a": LEVELS}, lambda x: x["a"]), tmp_path / "f.xml", criterion=nr.AtLeast(2)
        )
    with pytest.raises(InputError, match=r"only an \.xml"):
        nr.write(tied, tmp_path / "f.json")
    with pytest.raises(InputError, match="cannot write"):
        nr.write(System.k_out_of_n(1, UP), tmp_path / "absent" / "f.xml")
    assert not list(tmp_path.iterdir())


def test_convert_writes_the_cuts_of_a_network(tmp_path):
    (tmp_path / "net.txt").write_text("s a 0.9\na t 0.8\ns t 0.7\n")
    paths = [str(tmp_path / name) for name in ("net.txt", "f.xml")]
    assert (
        main(["convert", *paths, "--format", "edgelist:availability", "--connected", "s", "t"]) == 0
    )
    assert by_listing(tmp_path / "f.xml") == pytest.approx(0.3 * 0.28)


def test_a_family_knows_whether_it_holds_cuts_or_paths(tmp_path):
    paths = nr.path_sets(nr.datasets.load("lee"))
    assert (paths.kind, paths.limited(3).kind, nr.dual(paths).kind) == ("paths", "paths", "cuts")
    nr.write(paths, tmp_path / "found.xml")
    nr.write(paths, tmp_path / "stated.xml", kind="paths")
    assert (tmp_path / "found.xml").read_text() == (tmp_path / "stated.xml").read_text()
    with pytest.raises(nr.InputError, match="are paths, not cuts"):
        nr.write(paths, tmp_path / "wrong.xml", kind="cuts")
