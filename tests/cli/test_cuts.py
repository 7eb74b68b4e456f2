import csv
import json

import pytest

from netrel.cli import main


@pytest.fixture
def printed(capsys):
    def call(line, status=0):
        assert main(line.split()) == status
        return capsys.readouterr()[status != 0]

    return call


def test_text(printed):
    lines = printed("cuts willie --top 3").splitlines()
    assert lines[0] == "8 minimal cuts"
    assert [line.split() for line in lines[3:5]] == [["1", "2"], ["2", "6"]]
    assert lines[7].split()[:2] == ["1", "1.0000e-01"]
    assert lines[-1].startswith("and 5 more")
    assert "may be more" in printed("cuts willie --max-order 1")


def test_json(printed):
    found = json.loads(printed("cuts willie --min-probability 0.05 --json"))
    assert sorted(found.pop("sets")) == [["E1"], ["E5"]]
    assert found.pop("probabilities") == pytest.approx([0.1, 0.1])
    assert found == {"count": 2, "complete": False, "counts_by_order": {"1": 2}}


def test_csv(printed):
    rows = list(csv.DictReader(printed("paths lee --csv").splitlines()))
    assert [row["order"] for row in rows] == ["3", "5", "5"]
    assert rows[0]["components"] == "3, 5, 6"
    assert printed("cuts willie --max-order 0 --csv").count("\n") == 1


def test_vectors(printed):
    line = "paths six_arc --flow s t 4 --vectors"
    assert printed(f"{line} --csv") == "L1,L2,L3,L4,L5,L6\n3,2,1,0,1,2\n"
    assert json.loads(printed(f"{line} --json"))["vectors"] == [[3, 2, 1, 0, 1, 2]]
    assert "L1=3, L2=2" in printed(line)


@pytest.mark.parametrize("option", ["--top -1", "--max-order -1", "--min-probability 7"])
def test_bad_limits(printed, option):
    assert option.split()[1] in printed(f"cuts willie {option}", status=2)
