"""Orders, vehicles and the day that they make up: immutable, validated, in the user's units."""

import datetime
import hashlib
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from functools import cached_property
from numbers import Integral, Real
from typing import Any, Literal

from gpu_dvrp.model import limits
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.travel import Site, Travel

Slices = int | Literal["events"]
# Stored digests cover these fields whatever their values. Any other counts only where it differs
# from its default, so that a new field leaves every stored day its identity.
_ALWAYS_IN_DIGEST = frozenset(
    "id x y place opens closes demand service reveal capacity count fixed_cost max_duration reload"
    " speed rounding geographic distance duration".split()
)


@dataclass(frozen=True)
class _Located:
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
        if type(value) is float and least <= value <= limits.MAGNITUDE:
            return
        number = isinstance(value, Real) and not isinstance(value, bool)
        if not (number and (least <= value <= limits.MAGNITUDE or (endless and value == math.inf))):
            raise InputError(
                f"{self.label}: {name} must be a number from {least:g} to {limits.MAGNITUDE:g},"
                f" not {value!r}"
            )
        object.__setattr__(self, name, float(value))


@dataclass(frozen=True, kw_only=True)
class Order(_Located):
    """Service must start between `opens` and `closes`. Nobody knows of it before `reveal`.

    `extra` is whatever else belongs to it, such as an address. It comes back in stop lists.
    """

    demand: float = 0.0
    service: float = 0.0
    reveal: float = 0.0
    extra: Mapping[str, Any] = field(default_factory=dict, compare=False, repr=False)

    def __post_init__(self) -> None:
        self._validate(amounts="demand service", signed="reveal")
        if not isinstance(self.extra, Mapping):
            raise InputError(f"{self.label}: extra must give values by name")


@dataclass(frozen=True, kw_only=True)
class Vehicle(_Located):
    """`count` vehicles alike (None for any number), at a depot, on shift from `opens` to `closes`.

    `max_duration` limits a trip's driving and service. With `reload`, the time that a turn at the
    depot takes, a vehicle may make several trips.
    """

    capacity: float = math.inf
    count: int | None = 1
    fixed_cost: float = 0.0
    max_duration: float = math.inf
    reload: float | None = None

    def __post_init__(self) -> None:
        reload = " reload" * (self.reload is not None)
        self._validate(amounts="fixed_cost" + reload, limits_="capacity max_duration")
        if self.count is not None:
            if not is_whole(self.count, 1):
                raise InputError(f"{self.label}: count must be 1 or more, not {self.count!r}")
            object.__setattr__(self, "count", int(self.count))
            limits.require_at_most(self.count, limits.VEHICLES, "vehicles")

    def name(self, number: int) -> str:
        """What results call one of these vehicles, counting from 1."""
        if not self.id:
            return str(number)
        return self.id if self.count == 1 else f"{self.id}-{number}"


@dataclass(frozen=True, eq=False)
class Instance:
    """A day's work. `slices` and `cutoff` are its default rules; no `slices` means one decision."""

    orders: Sequence[Order]
    vehicles: Sequence[Vehicle]
    travel: Travel = field(default_factory=Travel)
    _: KW_ONLY
    name: str = "day"
    slices: Slices | None = None
    cutoff: float | None = None
    clock: bool = False  # times are minutes after the first day's midnight
    date: str | None = None  # of that day, as year-month-day
    zone: float | None = None  # of its clock times, in minutes ahead of UTC
    load_unit: str | None = None  # of demands and capacities, where the input names one
    read_options: Mapping[str, Any] = field(default_factory=dict)  # to read its file the same way

    def __post_init__(self) -> None:
        object.__setattr__(self, "orders", tuple(self.orders))
        object.__setattr__(self, "vehicles", tuple(self.vehicles))
        try:
            datetime.date.fromisoformat(self.date or "2000-01-01")
        except (TypeError, ValueError):
            raise InputError(f"the date must be year-month-day, not {self.date!r}") from None
        if not self.vehicles:
            raise InputError("there are no vehicles")
        limits.require_at_most(len(self.orders), limits.ORDERS, "orders")
        limits.require_at_most(
            sum(v.count or 1 for v in self.vehicles), limits.VEHICLES, "vehicles"
        )
        _require_distinct((order.id for order in self.orders), "order")
        _require_distinct((vehicle.id for vehicle in self.vehicles), "vehicle")
        for vehicle in self.vehicles:
            if vehicle.count == 1 and self._numbered_kind(vehicle.id):
                raise InputError(f"two vehicles would be called {vehicle.id}")
        for thing in (*self.vehicles, *self.orders):
            self.require_reachable(thing)
        if self.slices is None and any(order.reveal > self.start for order in self.orders):
            object.__setattr__(self, "slices", "events")

    @cached_property
    def start(self) -> float:
        return min(vehicle.opens for vehicle in self.vehicles)

    @cached_property
    def end(self) -> float:
        return max(vehicle.closes for vehicle in self.vehicles)

    @cached_property
    def has_positions(self) -> bool:
        return all(thing.x is not None for thing in (*self.vehicles, *self.orders))

    @cached_property
    def digest(self) -> str:
        """A fingerprint of all that can change a result, which the name cannot."""
        travel = self.travel
        rules = (self.slices, self.cutoff, travel.speed, travel.rounding, travel.geographic)
        content = hashlib.sha256(repr(rules).encode())
        for thing in (*self.vehicles, *self.orders):
            content.update(repr(sorted(_identifying(thing).items())).encode())
        for name, value in _identifying(travel).items():
            if name not in _ALWAYS_IN_DIGEST:
                content.update(repr((name, value)).encode())
        for matrix in (travel.distance, travel.duration):
            content.update(b"-" if matrix is None else matrix.tobytes())
        return content.hexdigest()

    def has_window(self, order: Order) -> bool:
        return order.opens > self.start or order.closes < self.end

    def vehicle(self, name: str) -> Vehicle | None:
        """The kind of the vehicle that results call by this name."""
        kind = self._kinds.get(name)
        return kind if kind and kind.name(1) == name else self._numbered_kind(name)

    def require_reachable(self, thing: _Located) -> None:
        """Refuse an order or depot to which `travel` knows no way."""
        for matrix in self.travel.matrices:
            if thing.place is None or thing.place >= len(matrix):
                raise InputError(f"{thing.label} has no place in a matrix of {len(matrix)} rows")
        x, y, _ = thing.site
        if thing.x is None and self.travel.distance is None:
            raise InputError(f"{thing.label} has no position")
        if self.travel.geographic and not (abs(x) <= 180 and abs(y) <= 90):
            raise InputError(f"{thing.label}: latitude {y:g}, longitude {x:g} is not on Earth")

    @cached_property
    def _kinds(self) -> dict[str, Vehicle]:
        return {vehicle.id: vehicle for vehicle in self.vehicles}

    def _numbered_kind(self, name: str) -> Vehicle | None:
        prefix, _, digits = name.rpartition("-")
        kind = self._kinds.get(prefix)
        if kind is None or not (digits.isdecimal() and len(digits) < 12):
            return None
        known = 1 <= int(digits) <= (kind.count or math.inf) and kind.name(int(digits)) == name
        return kind if known else None


def _identifying(thing: _Located | Travel) -> dict[str, Any]:
    values = ((f, getattr(thing, f.name)) for f in fields(thing) if f.compare)
    return {f.name: v for f, v in values if f.name in _ALWAYS_IN_DIGEST or v != f.default}


def is_whole(value: Any, least: int) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least


def _require_distinct(ids: Iterable[str], what: str) -> None:
    for name, count in Counter(ids).items():
        if count > 1:
            raise InputError(f"{what} id {name} is used {count} times")
