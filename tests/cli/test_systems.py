import json

import pytest

import netrel as nr
from netrel.cli.program import main


def test_a_system_is_asked_at_a_level(capsys):
    assert main(["reliability", "offshore", "--at-least", "3", "--json"]) == 0
    expected = nr.reliability(nr.datasets.load("offshore"), nr.AtLeast(3)).unreliability
    assert json.loads(capsys.readouterr().out)["unreliability"]["value"] == expected


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("convert control out.json", "needs a network"),
        ("decompose offshore", "needs a network"),
        ("reliability offshore", "multistate"),
        ("reliability offshore --at-least high", "not a number"),
        ("reliability bridge --at-least 1", "AtLeast"),
    ],
)
def test_what_suits_only_the_other_kind_is_refused(capsys, line, message):
    assert main(line.split()) == 2
    assert message in capsys.readouterr().err
