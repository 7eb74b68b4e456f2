"""The text of one cell: a number, a percentage, a distribution, or yes and no."""

import math
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction

from netrel.model.errors import InputError
from netrel.model.quantities import Number

_DECIMAL = re.compile(r"[+-]?(\d{1,400}\.?\d{0,400}|\.\d{1,400})(e[+-]?\d{1,3})?")
_FRACTION = re.compile(r"[+-]?\d{1,400}/0*[1-9]\d{0,400}")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '\u2019])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_UNLIMITED = ("inf", "infinity", "unlimited", "\u221e")
_TRUTH = {
    **dict.fromkeys(("true", "yes", "y", "t", "1", "1.0"), True),
    **dict.fromkeys(("false", "no", "n", "f", "0", "0.0"), False),
}


def decimal_mark(cells: Iterable[str], delimiter: str) -> str:
    """Return the decimal mark that a table's numbers show, or "" if they leave it open."""
    marks = set()
    for cell in cells:
        for token in re.findall(r"\d*(?:[.,]\d+)+(?:[eE%])?", cell):
            if (
                not _MAYBE_THOUSANDS.fullmatch(token)
                and token.count(last := _last_mark(token)) == 1
            ):
                marks.add(last)
    if not marks:
        return "" if delimiter == ";" else "."
    return marks.pop() if len(marks) == 1 else ""


def number(text: str, mark: str = ".") -> Number:
    """Read 12, 0.5, 0,5, 1e-9, 1/3 or inf. `mark` settles whether 1,234 has decimals."""
    plain = " ".join(text.casefold().replace("\u2212", "-").split())
    if plain in _UNLIMITED:
        return math.inf
    if _FRACTION.fullmatch(plain):
        return Fraction(plain)
    if doubtful := _MAYBE_THOUSANDS.fullmatch(plain):
        if doubtful[1] != mark:
            whole, decimal = re.sub("[.,]", "", plain), plain.replace(",", ".")
            raise InputError(f"{text!r} is ambiguous; write {whole} or {decimal}0")
    elif grouped := _GROUPED.fullmatch(plain):
        plain = plain.replace(grouped[1], "")
    plain = plain.replace(",", ".")
    if not _DECIMAL.fullmatch(plain):
        raise InputError(f"{text!r} is not a number; give one, or leave the cell empty")
    if math.isinf(float(plain)):
        raise InputError(f"{text!r} is too large; for no limit write inf")
    return int(plain) if plain.lstrip("+-").isdecimal() else float(plain)


def chance(text: str, mark: str, *, percent: bool = False) -> Number:
    """Read a probability, which is a percentage if it ends in % or its column says so."""
    if percent or text.endswith("%"):
        # No percentage has thousands, so either mark is a decimal one.
        value = number(text.removesuffix("%").replace(",", "."))
        return float(Decimal(repr(value)) / 100) if isinstance(value, float) else value / 100
    value = number(text, mark)
    if 1 < value <= 100:
        raise InputError(f'{text} is not between 0 and 1; for a percentage write "{text}%"')
    return value


def capacity(text: str, mark: str) -> Number | dict[Number, Number]:
    """Read one amount, or a distribution such as `0:0.05 1:0.15 2:0.8`."""
    if ":" not in text:
        return number(text, mark)
    tight = re.sub(r" ?([:%]) ?", lambda m: ":" if m[1] == ":" else "% ", " ".join(text.split()))
    distribution: dict[Number, Number] = {}
    for pair in filter(None, re.split(r",? |[;|]", tight.strip("{} "))):
        if pair.count(":") != 1:
            raise InputError(f"{text!r} is no distribution; write it like 0:0.05 1:0.15 2:0.8")
        left, right = pair.split(":")
        if (amount := number(left, mark)) in distribution:
            raise InputError(f"{left} stands twice in the distribution; merge the two")
        distribution[amount] = chance(right, mark)
    return distribution


def truth(text: str) -> bool:
    """Read yes or no."""
    if text.casefold() not in _TRUTH:
        raise InputError(f"{text!r} is neither true nor false")
    return _TRUTH[text.casefold()]


def text_of(value: object) -> str:
    """Return the cell that reads back as `value`."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Mapping):
        return " ".join(f"{amount}:{share}" for amount, share in value.items())
    return str(value)


def _last_mark(token: str) -> str:
    return max(".,", key=token.rfind)
