"""Checks of single arguments, each failing with a line that names the value and the fix."""

import math
from numbers import Integral, Real

from pyhawkes.errors import InputError


def whole_number(value: object, name: str, least: int, most: int = 2**63 - 1) -> int:
    """`value` as an int from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name}={value!r} cannot be used: give a whole number from {least} up")
    if int(value) > most:
        raise InputError(f"{name}={value!r} is too large: give at most {most:,}")
    return int(value)


def real_number(value: object, name: str, *, positive: bool = False) -> float:
    """`value` as a finite float."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and (number > 0 or not positive):
            return number
    kind = "positive" if positive else "finite"
    raise InputError(f"{name}={value!r} cannot be used: give a {kind} number")
