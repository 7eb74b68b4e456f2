"""One question over many systems."""

import csv
import json

import pytest

import netrel as nr
from netrel.cli import main


@pytest.fixture
def folder(tmp_path):
    nr.write(nr.datasets.load("bridge"), tmp_path / "a.json")
    (tmp_path / "b.csv").write_text("source,target,availability\ns,t,99\n")
    (tmp_path / "c.csv").write_text("source,target\ns,t\ns,t\n")
    return tmp_path


def test_a_file_that_fails_does_not_stop_the_rest(folder, capsys):
    table = folder / "table.csv"
    words = [
        "benchmark",
        str(folder),
        "--availability",
        "0.9",
        "-o",
        str(table),
        "--connected",
        "s",
        "t",
    ]
    for _ in range(2):  # the second run must not take its own table for a network
        assert main(words) == 0
    first, broken, last = csv.DictReader(table.read_text().splitlines())
    assert float(first["unreliability"]) == pytest.approx(0.02152)
    assert (first["unreliability_kind"], first["links"], first["error"]) == ("exact", "5", "")
    assert "b.csv line 2" in broken["error"]
    assert broken["unreliability"] == ""
    assert float(last["unreliability_upper"]) == pytest.approx(0.01)
    assert "b.csv failed" in capsys.readouterr().err


def test_datasets_and_a_folder_of_tables_as_json(tmp_path, capsys):
    nr.write(nr.datasets.load("willie"), tmp_path / "willie")
    assert main(["benchmark", "lee", str(tmp_path / "willie"), "--question", "cuts", "--json"]) == 0
    rows = json.loads(capsys.readouterr().out)
    assert [row["count"] for row in rows] == [len(nr.cut_sets(nr.datasets.load("lee"))), 8]


def test_the_text_table_and_the_status_when_all_fail(capsys):
    assert main(["benchmark", "lee", "nowhere"]) == 0
    assert "0.2060461" in capsys.readouterr().out
    assert main(["benchmark", "nowhere"]) == 2
    assert main(["benchmark", "lee", "-o", "table.txt"]) == 2
