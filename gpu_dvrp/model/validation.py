"""Check single values and bring them into one form, or raise an InputError that names them."""

import math
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

from gpu_dvrp.model import limits
from gpu_dvrp.model.errors import InputError

Windows = tuple[tuple[float, float], ...]  # sorted, and not overlapping


def is_whole(value: Any, least: float) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least


def as_number(value: Any, what: str, least: float, most: float = limits.MAGNITUDE) -> float:
    """A float in the range. If `most` is infinite, infinity passes but no other huge number."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    largest = min(most, limits.MAGNITUDE)
    if not (is_number and (least <= value <= largest or value == most)):
        raise InputError(
            f"{what} must be a number from {least:g} to {largest:g}, not {value!r:.40}"
        )
    return float(value)


def as_id(value: Any, what: str) -> str:
    if isinstance(value, bool | list | Mapping):
        raise InputError(f"{what} must be text or a number, not {value!r:.40}")
    return str(value)


def as_list(value: Any) -> list[Any]:
    """The entries of a sequence or array, or a list of the one value."""
    is_several = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    return list(value) if is_several and getattr(value, "shape", None) != () else [value]


def as_windows(given: Any, what: str) -> Windows:
    """Time windows in order, with those that overlap joined."""
    spans, least = [], -limits.MAGNITUDE
    for pair in map(as_list, as_list(given)):
        if len(pair) != 2:
            raise InputError(f"{what}: a window is a start and an end, not {pair!r:.40}")
        opens = as_number(pair[0], f"{what}: a window's start", least)
        closes = as_number(pair[1], f"{what}: a window's end", least, math.inf)
        if closes < opens:
            raise InputError(f"{what}: a window closes at {closes:g}, before it opens at {opens:g}")
        spans.append((opens, closes))
    joined: list[tuple[float, float]] = []
    for opens, closes in sorted(spans):
        if joined and opens <= joined[-1][1]:
            earlier = joined.pop()
            opens, closes = earlier[0], max(closes, earlier[1])
        joined.append((opens, closes))
    return tuple(joined)
