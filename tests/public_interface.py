"""What a program can rely on: names, arguments, members of classes and results, and flags.

Run this file to print the interface of the netrel that Python imports, as the JSON that
each `released/interface*.json` holds.
"""

import argparse
import dataclasses
import inspect
import json
import warnings
from unittest import mock

import netrel as nr
from netrel.cli import main


def parameters(function):
    """Return each parameter as "name", "name=default", and with a "*" if it is keyword-only."""
    described = []
    for each in inspect.signature(function).parameters.values():
        if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL) and each.name != "self":
            is_plain = isinstance(each.default, bool | int | float | str | None)
            default = f"={each.default!r}" if is_plain else "=..."
            star = "*" * (each.kind is each.KEYWORD_ONLY)
            described.append(star + each.name + default * (each.default is not each.empty))
    return described


def members(kind):
    fields = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    inherited = dir(kind.__mro__[-2]) if kind.__mro__[-2].__module__ == "builtins" else []
    return sorted(
        name for name in {*dir(kind), *fields} if name[0] != "_" and name not in inherited
    )


def results():
    """Return one result of each kind."""
    net, pair = nr.Network(), nr.Network()
    net.add_supply("a", 100, mttf_hours=90, mttr_hours=10)
    for _ in range(2):
        net.add_link("a", "b", 100, reactance=0.1, mttf_hours=990, mttr_hours=10)
        pair.add_link("a", "b", availability=0.9)
    net.add_demand("b", 50)
    plain = (
        "adequacy bounds coherence coherent_subspace cut_sets cut_vectors dc_flow decompose "
        "frequency markov_cuts reliability subminimal_sets"
    )
    offer = {"source": "a", "target": "b", "availability": 0.9, "cost": 1}
    return {name: getattr(nr, name)(net) for name in plain.split()} | {
        "availability_at": nr.availability_at(net, hours=9),
        "boxes": nr.boxes(net)[0],
        "flow_distribution": nr.flow_distribution(net, "a", "b"),
        "frequency, sequential": nr.frequency(net, method="sequential", rtol=0.2, rng=0),
        "interval_availability": nr.interval_availability(net, end_hours=9),
        "margin_distribution": nr.margin_distribution(net, "b"),
        "reinforce": nr.reinforce(pair, [offer], nr.Connected(), budget=1),
        "reliability_polynomial": nr.reliability_polynomial(pair, nr.Connected()),
        "structural_modules": nr.structural_modules(net)[0],
        "survival": nr.survival(net, hours=9),
    }


def flags():
    with mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True) as parse:
        parse.side_effect = KeyboardInterrupt
        main(["datasets"])
    (verbs,) = parse.call_args.args[0]._subparsers._group_actions
    return {f"netrel {verb}": sorted(p._option_string_actions) for verb, p in verbs.choices.items()}


def interface():
    """Return `calls`, which lists parameters in order, and `names`, whose order is free."""
    calls, names = {}, flags()
    for package in (nr, nr.markov, nr.datasets, nr.plot):
        prefix = package.__name__.replace("report.", "")
        names[prefix] = sorted(package.__all__)
        for name in package.__all__:
            thing = getattr(package, name)
            if callable(thing) and not (isinstance(thing, type) and issubclass(thing, Exception)):
                calls[f"{prefix}.{name}"] = parameters(thing)
            if isinstance(thing, type):
                names[f"{prefix}.{name}"] = members(thing)
                for member in members(thing):
                    if callable(method := getattr(thing, member, None)):
                        calls[f"{prefix}.{name}.{member}"] = parameters(method)
    with warnings.catch_warnings(action="ignore"):
        for name, result in results().items():
            names[f"result of {name}"] = members(type(result))
            if hasattr(result, "to_dict"):
                names[f"to_dict of {name}"] = sorted(result.to_dict())
    return {"calls": calls, "names": names}


if __name__ == "__main__":
    print(
        json.dumps(
            {
                part: {key: " ".join(words) for key, words in entries.items()}
                for part, entries in interface().items()
            },
            indent=1,
        )
    )
