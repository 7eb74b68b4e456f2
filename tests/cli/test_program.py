import json
import math
import os
import subprocess
import sys

import pytest

import netrel as nr
from netrel import datasets, io
from netrel.cli import main
from netrel.cli.output import as_json


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(line):
        status = main(line.split())
        return status, *capsys.readouterr()

    return call


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("bridge", 0.97848),
        ("bridge --connected s t --rtol 0 --workers 1 --time-limit 60", 0.97848),
        ("six_arc --flow s t 3.5 --method partition", 0.20412),
        ("complete3 --connected --availability 50%", 0.5),
        ("grid2 --connected 0 3", 1 - 0.19**2),
    ],
)
def test_reliability_as_json(run, line, expected):
    status, out, _ = run(f"reliability {line} --json")
    assert status == 0
    assert json.loads(out)["reliability"]["value"] == pytest.approx(expected, rel=1e-12)


def test_reliability_of_a_file_as_text(run, tmp_path):
    (tmp_path / "links.csv").write_text("source,target\na,b\nb,c\n")
    status, out, _ = run("reliability links.csv --availability 0.9 --connected")
    assert status == 0
    assert "0.81" in out
    assert "0.19" in out


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_only_on_a_terminal(run, monkeypatch, terminal):
    monkeypatch.setattr(nr, "reliability", lambda *_, progress, **__: bool(progress))
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    assert run("reliability bridge")[1] == f"{terminal}\n"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "VERB"),
        ("reliability rts97", "did you mean 'rts"),
        ("reliability absent.csv", "absent.csv: no such file"),
        ("reliability bridge --connected s tt", "did you mean 't'"),
        ("reliability bridge --flow s s 1", "source and sink"),
        ("reliability bridge --flow s t much", "'much' is not a number"),
        ("reliability bridge --flow s t nan", "'nan'"),
        ("reliability bridge --flow s t -1", "negative"),
        ("reliability bridge --flow s t 1 --connected", "not allowed"),
        ("reliability bridge --connected s t --connected a b", "twice"),
        ("reliability bridge --method guess", "guess"),
        ("reliability bridge --rtol -1", "rtol"),
        ("reliability grid3 --connected --availability 99.9", "write 99.9%"),
        ("reliability grid3 --connected --availability nan", "not a number"),
        ("convert bridge /dev/null/net.json", "/dev/null"),
        ("datasets wilie", "did you mean 'willie'"),
    ],
)
def test_bad_input_exits_2_with_a_message(run, line, message):
    status, out, err = run(line)
    assert (status, out) == (2, "")
    assert message in err


def test_convert_keeps_the_network(run):
    assert run("convert rbts copy.json")[0] == 0
    assert io.read("copy.json") == datasets.load("rbts")


@pytest.mark.parametrize("system", ["bridge", "bridge.json"])
def test_an_unused_availability_is_one_warning_line(run, system):
    run("convert bridge bridge.json")
    status, _, err = run(f"convert {system} out.json --availability 0.5")
    assert status == 0
    assert err.startswith("netrel: warning: ")
    assert err.count("\n") == 1


def test_datasets_are_listed_and_described(run):
    assert [row["name"] for row in json.loads(run("datasets --json")[1])] == datasets.names()
    assert all(name in run("datasets")[1] for name in ("rts79", "grid6"))
    assert "Billinton" in run("datasets rbts")[1]


def test_version(run):
    status, out, _ = run("--version")
    assert (status, out.split()[0]) == (0, "netrel")


def test_json_is_strict():
    assert json.loads(as_json({(1, 2): [math.inf, math.nan]})) == {"(1, 2)": ["inf", None]}


def test_ctrl_c_exits_130(run, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(nr, "reliability", interrupt)
    assert run("reliability bridge") == (130, "", "netrel: interrupted\n")


def test_a_broken_pipe_is_quiet(pytestconfig):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "netrel", "datasets"]
    done = subprocess.run(command, cwd=pytestconfig.rootpath, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")
