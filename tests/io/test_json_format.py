import math
from fractions import Fraction
from pathlib import Path

import pytest

from netrel import InputError, Network
from netrel.io import read, write

# Users hold files like this one, so it is never edited.
VERSION_1 = Path(__file__).parent / "data" / "version1.json"
HEAD = '{"format": "netrel", "version": 1, '
LINK = HEAD + '"links": [{"source": "a", "target": "b", %s}]}'


def test_version_1_stays_readable():
    net = Network("Zürich ring", description="Every feature of version 1.")
    net.add_node("spare")
    net.add_node(7, unavailability=1e-30)
    net.add_link(
        "01", 7, 175, failures_per_year=0.24, repair_hours=16, reactance=0.014, name="line"
    )
    levels = {0: 0.05, Fraction(1, 3): 0.15, math.inf: 0.8}
    net.add_link(7, (0, ("a", 1)), levels, directed=True, name=1)
    net.add_link(2.5, 7, name=("tie", 2))
    net.add_link(2.5, 7, math.inf, mttf_hours=math.inf, name="inf")
    net.add_supply("01", Fraction(81, 2), mttf_hours=1460, mttr_hours=45)
    net.add_supply("01", availability=0.97)
    net.add_demand(2.5, {30: 0.7, 45.5: 0.3})
    net.add_demand(7, 0.1)
    assert read(VERSION_1) == net
    assert list(read(VERSION_1).nodes) == list(net.nodes)


def test_default_availability_serves_only_links_that_state_none():
    links = read(VERSION_1, availability=0.5).links.values()
    assert [link.attributes().get("availability") for link in links] == [None, None, 0.5, None]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"nodes": [], "links": []}', "not a netrel network"),
        ("[1]", "not a netrel network"),
        ("{\n\n,", "line 3: not valid JSON"),
        pytest.param("[" * 100_000, "nested too deeply", id="deep"),
        ('{"format": "netrel", "version": 2, "new": 1}', "version 2 is newer.*upgrade"),
        ('{"format": "netrel"}', "no version number"),
        (HEAD + '"link": []}', "did you mean 'links'"),
        (HEAD + '"links": {}}', "must be a list"),
        (HEAD + '"links": [{"source": "a"}]}', "has no target"),
        (LINK % '"availabilty": 0.9', r"links\[0\].*did you mean 'availability'"),
        (LINK % '"availability": 1.5', r"links\[0\].*not between 0 and 1"),
        (LINK % '"capacity": NaN', "NaN is not a JSON number"),
        (LINK % '"capacity": 1e999', "not a JSON number"),
        (LINK % '"capacity": "1/0"', "not a number"),
        (LINK % '"capacity": 1, "capacity": 2', "stands twice"),
        (LINK % '"capacity": [[1, 1], [1, 1]]', "stands twice"),
        (LINK % '"capacity": {"0": 1}', "a distribution like"),
    ],
)
def test_refusals(tmp_path, text, cause):
    (tmp_path / "net.json").write_text(text)
    with pytest.raises(InputError, match=f"net.json.*{cause}"):
        read(tmp_path / "net.json")


def test_a_name_that_json_cannot_hold_is_refused(tmp_path):
    net = Network()
    net.add_node(frozenset([1]))
    with pytest.raises(InputError, match="cannot hold the name frozenset"):
        write(net, tmp_path / "net.json")
    assert not list(tmp_path.iterdir())
