"""Checked numbers: probabilities, and amounts that compare exactly."""

import math
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import TypeAlias

from netrel.base.errors import InputError

HOURS_PER_YEAR = 8760

Number: TypeAlias = int | float | Fraction
Amount: TypeAlias = int | Fraction | float
"""An exact quantity. The only float among amounts is infinity."""

_FLOAT_DIGITS = 15
_SIMPLE_DENOMINATOR = 1000


def number(value: object, what: str) -> Number:
    """Return `value` as a built-in number. `what` names it in the error for anything else."""
    if type(value) is int or isinstance(value, Fraction):
        return value
    if type(value) is not float:
        if isinstance(value, bool) or not isinstance(value, Real | Decimal):
            raise InputError(f"{what} {value!r} is not a number")
        if isinstance(value, Integral):
            return int(value)
        if isinstance(value, Decimal) and value.is_finite():
            return plain(Fraction(value))
        value = float(str(value))  # through text, so that a 32-bit 0.1 stays 0.1
    if math.isnan(value):
        raise InputError(f"{what} is NaN; give a number or leave it out")
    return value


def checked_probability(value: object, what: str) -> float:
    """Return `value` as a float between 0 and 1."""
    checked = number(value, what)
    if not 0 <= checked <= 1:
        hint = f"; for {checked}% write {float(checked) / 100:.12g}" if 1 < checked <= 100 else ""
        raise InputError(f"{what} {checked} is not between 0 and 1{hint}")
    return float(checked) + 0.0


def complement(probability: float) -> float:
    """Return 1 - probability in decimal arithmetic, so that 0.999999999 gives exactly 1e-9."""
    if 0 <= probability <= 1 and (digits := round(probability * 1e15)) / 1e15 == probability:
        return (1e15 - digits) / 1e15  # up to 15 decimals, this is the same and far faster
    return float(1 - Decimal(repr(probability)))


def non_negative(value: object, what: str, *, unlimited: bool = False) -> Number:
    """Return `value` as a number of at least 0, finite unless `unlimited`."""
    checked = number(value, what)
    if checked < 0:
        raise InputError(f"{what} {checked} is negative; it must be 0 or more")
    if checked == math.inf and not unlimited:
        raise InputError(f"{what} is infinite; it must be a finite number")
    return checked


def whole(value: object, what: str, least: int = 0) -> int:
    """Return `value` as a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{what} {value!r} is not a whole number of {least} or more")
    return int(value)


def exact(value: Number) -> Amount:
    """Return the quantity that a number stands for.

    A float stands for its decimal to 15 digits, so 0.1 * 3 is 3/10. One that needs more digits
    and equals a simple fraction, such as 1 / 3, stands for that fraction.
    """
    if isinstance(value, float):
        if math.isinf(value):
            return value
        if value.is_integer() and abs(value) <= 2**53:
            return int(value)
        if abs(value) < 1e9 and (millionths := round(value * 1e6)) / 1e6 == value:
            return Fraction(millionths, 10**6)  # the same as below, and far faster
        decimal = Fraction(f"{value:.{_FLOAT_DIGITS}g}")
        if float(decimal) != value:
            simple = Fraction(value).limit_denominator(_SIMPLE_DENOMINATOR)
            if float(simple) == value and abs(value) < 1e6:
                decimal = simple
        value = decimal
    return value.numerator if value.denominator == 1 else value


def plain(amount: Amount) -> Number:
    """Return an int or a float that stands for `amount`, or the fraction if none does."""
    if not isinstance(amount, Fraction):
        return amount
    if amount.denominator == 1:
        return amount.numerator
    return float(amount) if exact(float(amount)) == amount else amount
