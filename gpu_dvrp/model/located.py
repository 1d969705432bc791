"""What orders and vehicles share: an id, a site and hours, and the checks of their fields."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from numbers import Integral, Real
from typing import Any

from gpu_dvrp.model import limits
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.travel import Site

Windows = tuple[tuple[float, float], ...]  # in order, and apart


@dataclass(frozen=True)
class Located:
    id: str
    x: float | None = None
    y: float | None = None
    _: KW_ONLY
    place: int | None = None  # the row in the travel matrices, if there are any
    opens: float = 0.0
    closes: float = math.inf

    @property
    def site(self) -> Site:
        if self.x is None or self.y is None:
            return 0.0, 0.0, self.place or 0
        return self.x, self.y, self.place or 0

    @property
    def label(self) -> str:
        return f"{type(self).__name__.lower()} {self.id}".strip()

    def _validate(self, *, amounts: str, limits_: str = "", signed: str = "") -> None:
        object.__setattr__(self, "id", str(self.id))
        position = "x y" if self.x is not None or self.y is not None else ""
        for name in f"{position} opens {signed}".split():
            self._require_number(name, -limits.MAGNITUDE)
        self._require_number("closes", -limits.MAGNITUDE, endless=True)
        for name in amounts.split():
            self._require_number(name, 0)
        for name in limits_.split():
            self._require_number(name, 0, endless=True)
        if self.place is not None:
            if not (is_whole(self.place, 0) and self.place <= limits.MAGNITUDE):
                raise InputError(f"{self.label}: place must be a row number, not {self.place!r}")
            object.__setattr__(self, "place", int(self.place))
        if self.closes < self.opens:
            raise InputError(
                f"{self.label} closes at {self.closes:g}, before it opens at {self.opens:g}"
            )

    def _require_number(self, name: str, least: float, endless: bool = False) -> None:
        value = getattr(self, name)
        if not (type(value) is float and least <= value <= limits.MAGNITUDE):
            self._set(name, as_number(value, f"{self.label}: {name}", least, endless))

    def _require_whole(self, name: str, most: float = limits.MAGNITUDE) -> None:
        value = getattr(self, name)
        if not (is_whole(value, 0) and value <= most):
            raise InputError(
                f"{self.label}: {name} must be a whole number from 0 to {most:g}, not {value!r}"
            )
        self._set(name, int(value))

    def _require_names(self, name: str) -> None:
        given = as_list(getattr(self, name))
        if not all(isinstance(entry, str | Integral) for entry in given):
            raise InputError(f"{self.label}: {name} must list names, not {given!r:.40}")
        self._set(name, tuple(sorted(set(map(str, given)))))

    def _require_amounts(self, name: str, usual: float) -> None:
        """One for each kind of load. Those at the end that say nothing are left out."""
        what, given = f"{self.label}: {name}", as_list(getattr(self, name))
        limits.require_at_most(len(given), limits.LOAD_KINDS, "kinds of load")
        amounts = [as_number(value, what, 0, endless=usual == math.inf) for value in given]
        while amounts and amounts[-1] == usual:
            amounts.pop()
        self._set(name, tuple(amounts))

    def _split_amounts(self, first: str, others: str) -> None:
        """A list in the place of one amount gives each kind of load."""
        given = getattr(self, first)
        if type(given) is not float and len(amounts := as_list(given)) and amounts[0] is not given:
            self._set(first, amounts[0])
            self._set(others, amounts[1:])

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)


def is_whole(value: Any, least: int) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least


def as_number(value: Any, what: str, least: float, endless: bool = False) -> float:
    number = isinstance(value, Real) and not isinstance(value, bool)
    if not (number and (least <= value <= limits.MAGNITUDE or (endless and value == math.inf))):
        raise InputError(
            f"{what} must be a number from {least:g} to {limits.MAGNITUDE:g}, not {value!r:.40}"
        )
    return float(value)


def as_list(value: Any) -> list[Any]:
    is_several = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    return list(value) if is_several and getattr(value, "shape", None) != () else [value]


def as_windows(given: Any, who: str) -> Windows:
    """Sorted, with those that overlap joined."""
    spans, least = [], -limits.MAGNITUDE
    for pair in map(as_list, as_list(given)):
        if len(pair) != 2:
            raise InputError(f"{who}: a window is a start and an end, not {pair!r:.40}")
        opens = as_number(pair[0], f"{who}: a window's start", least)
        closes = as_number(pair[1], f"{who}: a window's end", least, endless=True)
        if closes < opens:
            raise InputError(f"{who}: a window closes at {closes:g}, before it opens at {opens:g}")
        spans.append((opens, closes))
    joined: list[tuple[float, float]] = []
    for opens, closes in sorted(spans):
        if joined and opens <= joined[-1][1]:
            opens, closes = joined[-1][0], max(closes, joined.pop()[1])
        joined.append((opens, closes))
    return tuple(joined)
