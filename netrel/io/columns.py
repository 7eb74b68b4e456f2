"""Column names: the keywords of `Network`, and the usual other names for them."""

import difflib
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from netrel.io.parts import KEYWORDS, PLURAL, REQUIRED
from netrel.model.errors import InputError, warn

_AMOUNT_UNITS = ("mw", "mva", "kw", "kva", "gw", "mbps", "gbps")


def _spellings(stems: str, endings: str) -> str:
    return " ".join(f"{stem}_{end}" for stem in stems.split() for end in endings.split())


_HOURS = "hours h hr hrs"
_OUTAGE = {
    "availability": "availability avail reliability",
    "unavailability": "unavailability unreliability for forced_outage_rate failure_probability",
    "failures_per_year": _spellings(
        "failures outages failure_rate outage_rate lambda", "per_year per_yr year yr 1_yr 1_year"
    ),
    "repair_hours": _spellings("repair repair_time outage_duration", _HOURS),
    "mttf_hours": _spellings("mttf", _HOURS),
    "mttr_hours": _spellings("mttr", _HOURS),
}
_NODE = "node bus " + _spellings("node bus", "id number no name")
_LOAD = "demand load peak_load peak_demand"

# Of several columns that name a row, the one listed first here counts.
_ALIASES = {
    "node": {"name": f"{_NODE} id name", "demand": _LOAD, "supply": "supply", **_OUTAGE},
    "link": {
        "name": "id link_id branch_id line_id uid name link branch line",
        "source": "source from from_bus from_node bus_from f_bus node_1 bus_1 u",
        "target": "target to to_bus to_node bus_to t_bus node_2 bus_2 v",
        "capacity": "capacity rating cap",
        "directed": "directed",
        "reactance": "reactance reactance_pu x_pu x",
        "tap": "tap tap_ratio",
        "phase_shift_degrees": "phase_shift_degrees phase_shift_deg shift_degrees shift_deg",
        **_OUTAGE,
    },
    "supply": {
        "name": "id gen_id unit_id uid name generator unit",
        "node": _NODE,
        "capacity": "capacity rating cap p_max supply amount",
        "minimum": "minimum",
        **_OUTAGE,
    },
    "demand": {"name": "id load_id name", "node": _NODE, "amount": f"amount {_LOAD}"},
}
_AMOUNTS = ("capacity", "minimum", "amount", "demand", "supply")
_OUTAGE_WORDS = re.compile(
    r"avail|fail|repair|outage|mt[tb][fr]|prob|reliab|lambda|downtime|uptime"
)
_REMARKS = re.compile(
    r"(notes?|comments?|remarks?|description|label|type|fuel|owner|area|zone|region|length|"
    r"distance|weight|cost|voltage|kv|lat|latitude|lon|lng|longitude|x|y|unnamed)(_.*)?"
)


class Column(NamedTuple):
    """Where a keyword stands in a row, under which heading, and in which unit ("" for none)."""

    position: int
    heading: str
    unit: str


def match(kind: str, header: Sequence[str], place: str) -> dict[str, Column]:
    """Find the column of each keyword, and refuse those that look like a misspelt one."""
    known = _known(kind)
    found: dict[str, Column] = {}
    ranks: dict[str, int] = {}
    ignored = []
    for position, heading in enumerate(header):
        word, unit = _split_unit(heading)
        keyword = known.get(word)
        if keyword is None or not _takes(keyword, unit):
            ignored.append(heading)
            continue
        rank = list(known).index(word)
        if keyword in found and (keyword != "name" or rank == ranks[keyword]):
            raise InputError(
                f"{place}: columns {found[keyword].heading!r} and {heading!r} both give the "
                f"{keyword}; keep one"
            )
        if rank <= ranks.get(keyword, rank):
            found[keyword], ranks[keyword] = Column(position, heading, unit), rank
    for keyword in REQUIRED[kind]:
        if keyword not in found:
            usual = " or ".join(map(repr, _ALIASES[kind][keyword].split()[:2]))
            raise InputError(
                f"{place}: a table of {PLURAL[kind]} needs a column {usual}; "
                f"this one has {', '.join(map(repr, header))}"
            )
    for heading in ignored:
        _check_ignored(kind, heading, place)
    return found


def recognised(kind: str, row: Sequence[str]) -> set[str]:
    """Return the keywords that a row would name if it were the header."""
    known = _known(kind)
    return {known[word] for cell in row if (word := _split_unit(cell)[0]) in known}


def _known(kind: str) -> dict[str, str]:
    return {
        alias.replace("_", ""): keyword
        for keyword, aliases in _ALIASES[kind].items()
        for alias in aliases.split()
    }


def _words(heading: str) -> list[str]:
    text = unicodedata.normalize("NFKC", heading).casefold().replace("%", " percent")
    return re.findall(r"[^\W_]+", text)


def _split_unit(heading: str) -> tuple[str, str]:
    """Return ("peakload", "mw") for "Peak Load (MW)"."""
    word = "".join(_words(heading))
    for unit in (*_AMOUNT_UNITS, "percent", "pct"):
        if word.endswith(unit):
            return word.removesuffix(unit), unit if unit in _AMOUNT_UNITS else "%"
    return word, ""


def _takes(keyword: str, unit: str) -> bool:
    return not unit or (keyword.endswith("availability") if unit == "%" else keyword in _AMOUNTS)


def _check_ignored(kind: str, heading: str, place: str) -> None:
    word = _split_unit(heading)[0]
    if not word or heading.startswith("#") or _REMARKS.fullmatch("_".join(_words(heading))):
        return
    aside = f'to have it ignored, name it "#{heading}"'
    known = _known(kind)
    near = difflib.get_close_matches(word, known, n=1, cutoff=0.8)
    if word not in known and (timed := known.get(f"{word}hours") or known.get(f"{word}peryear")):
        raise InputError(
            f"{place}: column {heading!r} has no unit; name it {timed!r} if that is its unit"
        )
    if near and known[near[0]] != "name":
        raise InputError(
            f"{place}: unknown column {heading!r}; did you mean {known[near[0]]!r}? If not, {aside}"
        )
    if _OUTAGE_WORDS.search(word) or word.startswith(("capacity", "rating", "demand", "load")):
        raise InputError(
            f"{place}: unknown column {heading!r}; a table of {PLURAL[kind]} takes "
            f"{', '.join(dict.fromkeys((*KEYWORDS[kind], *_ALIASES[kind])))}; {aside}"
        )
    warn(f'{place}: column {heading!r} is ignored; if that is right, name it "#{heading}"')
