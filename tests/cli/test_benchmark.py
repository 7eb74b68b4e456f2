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


def test_the_table_never_replaces_an_input(folder):
    network = folder / "c.csv"
    before = network.read_text()
    for system in (network, folder):
        assert main(["benchmark", str(system), "-o", str(network), "--connected"]) == 2
    assert network.read_text() == before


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


def test_a_network_called_links_is_one_of_many_and_a_readme_is_none(tmp_path, capsys):
    for name in ("links.csv", "ring.csv", "README.txt"):
        (tmp_path / name).write_text("from,to,availability\na,b,0.9\n")
    assert main(["benchmark", str(tmp_path), "--json", "--connected"]) == 0
    systems = [row["system"] for row in json.loads(capsys.readouterr().out)]
    assert systems == [str(tmp_path / "links.csv"), str(tmp_path / "ring.csv")]


def test_tables_that_need_an_option_stay_one_network(tmp_path, capsys):
    (tmp_path / "links.csv").write_text("Start,to,availability\na,b,0.9\n")
    (tmp_path / "nodes.csv").write_text("name,availability\na,0.5\n")
    words = ["benchmark", str(tmp_path), "--json", "--column", "Start=from", "--connected"]
    assert main(words) == 0
    (row,) = json.loads(capsys.readouterr().out)
    assert row["unreliability"]["value"] == pytest.approx(0.55)
