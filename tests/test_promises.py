"""A program written against a release keeps working. `released/` records what releases offered."""

import json
from pathlib import Path

import pytest
from public_interface import interface

RELEASED = Path(__file__).parent / "released"


@pytest.fixture(params=sorted(RELEASED.glob("interface*.json")), ids=lambda path: path.stem)
def promised(request):
    return json.loads(request.param.read_text())


@pytest.fixture(scope="module")
def today():
    return interface()


def test_no_name_field_key_or_flag_is_gone(promised, today):
    gone = {
        owner: missing
        for owner, names in promised["names"].items()
        if (missing := set(names.split()) - set(today["names"].get(owner, ())))
    }
    assert gone == {}


def test_every_released_call_still_binds(promised, today):
    for function, words in promised["calls"].items():
        then, now = words.split(), today["calls"][function]
        positional = [word for word in then if word[0] != "*"]
        defaults = dict(word.lstrip("*").partition("=")[::2] for word in now)
        for old, new in zip(positional, now[: len(positional)], strict=True):
            assert new.partition("=")[0] == old.partition("=")[0], function
        for word in then:
            name, _, default = word.lstrip("*").partition("=")
            assert name in defaults, (function, name)
            assert default in ("", defaults.pop(name)), (function, name)
        assert all(defaults.values()), f"{function} has a new required argument"
