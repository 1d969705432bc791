"""A day of orders and vehicles: immutable, validated, in the user's units."""

import datetime
import hashlib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from functools import cache, cached_property
from typing import Any, Literal

from gpu_dvrp.model import limits
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.fields import Unit, declare
from gpu_dvrp.model.located import Located
from gpu_dvrp.model.order import Order, paired
from gpu_dvrp.model.travel import Point, Travel
from gpu_dvrp.model.vehicle import Vehicle

Slices = int | Literal["events"]
# Stored digests cover these fields whatever their values. Any other counts only where it differs
# from its default, so that a new field leaves every stored day its identity.
_ALWAYS_IN_DIGEST = frozenset(
    "id x y place opens closes demand service reveal capacity count fixed_cost max_duration reload"
    " speed rounding geographic distance duration".split()
)


@dataclass(frozen=True, eq=False)
class Instance:
    """A day's work. `slices` and `cutoff` are its default rules; no `slices` means one decision."""

    orders: Sequence[Order]
    vehicles: Sequence[Vehicle]
    travel: Travel = field(default_factory=Travel)
    _: KW_ONLY
    name: str = declare("day", Unit.TEXT)
    slices: Slices | None = None
    cutoff: float | None = declare(None, Unit.NUMBER, most=1)
    clock: bool = declare(False, Unit.YES_NO)  # times are minutes after the first day's midnight
    date: str | None = declare(None, Unit.TEXT)  # of that day, as year-month-day
    # Of its clock times, in minutes ahead of UTC.
    zone: float | None = declare(None, Unit.NUMBER, least=-limits.ZONE, most=limits.ZONE)
    load_unit: str | None = declare(None, Unit.TEXT)  # of demands and capacities
    read_options: Mapping[str, Any] = field(default_factory=dict)  # to read its file the same way
    load_kinds: Sequence[str] = declare((), Unit.NAMES)  # for stop lists, where there are several
    _source: Mapping[str, Any] = field(default_factory=dict, repr=False)  # to answer in its format
    _history: Sequence[Sequence[Order]] = field(default=(), repr=False)  # of a run, not of the day
    # By id, why orders of the input are left out of `orders`. Results list them as rejected.
    _set_aside: Mapping[str, str] = field(default_factory=dict, repr=False)
    # By vehicle name, the order ids of the routes that the first search starts from.
    _starting_plan: Mapping[str, Sequence[str]] = field(default_factory=dict, repr=False)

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
        _require_distinct([*(order.id for order in self.orders), *self._set_aside], "order")
        _require_distinct((vehicle.id for vehicle in self.vehicles), "vehicle")
        object.__setattr__(self, "orders", paired(self.orders))
        object.__setattr__(self, "load_kinds", tuple(map(str, self.load_kinds)))
        for vehicle in self.vehicles:
            if vehicle.profile not in (None, *self.travel.profiles):
                names = ", ".join(self.travel.profiles)
                known = f"; there are {names}" if names else ""
                raise InputError(f"{vehicle.label}: there is no profile {vehicle.profile}{known}")
            if vehicle.finish is not vehicle:
                self.require_reachable(vehicle.finish)
            if vehicle.count == 1 and self._type_of_numbered(vehicle.id):
                raise InputError(f"two vehicles would be called {vehicle.id}")
        for thing in (*self.vehicles, *self.orders):
            self.require_reachable(thing)
        self._cover_roads()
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
        ends = (vehicle.finish for vehicle in self.vehicles)
        return all(thing.x is not None for thing in (*self.vehicles, *ends, *self.orders))

    @cached_property
    def is_plain(self) -> bool:
        return all(v.is_plain for v in self.vehicles) and all(o.is_plain for o in self.orders)

    @cached_property
    def digest(self) -> str:
        """A fingerprint of all that can change a result, which the name cannot."""
        travel = self.travel
        rules = (self.slices, self.cutoff, travel.speed, travel.rounding, travel.geographic)
        content = hashlib.sha256(repr(rules).encode())
        for thing in (*self.vehicles, *self.orders):
            content.update(repr(sorted(_identifying(thing).items())).encode())
        for name, value in _identifying(travel).items():
            if name not in (*_ALWAYS_IN_DIGEST, "profiles"):
                content.update(repr((name, value)).encode())
        for name, own in ("", travel), *sorted(travel.profiles.items()):
            content.update(repr((name, own.speed)).encode() if name else b"")
            for matrix in (own.distance, own.duration):
                content.update(b"-" if matrix is None else matrix.tobytes())
        for name, route in sorted(self._starting_plan.items()):
            content.update(repr((name, *route)).encode())
        content.update(repr(sorted(self._set_aside)).encode() if self._set_aside else b"")
        return content.hexdigest()

    def has_window(self, order: Order) -> bool:
        return order.opens > self.start or order.closes < self.end or order.late_after is not None

    def vehicle(self, name: str) -> Vehicle | None:
        """The type of the vehicle that results call by this name."""
        found = self._vehicle_types.get(name)
        return found if found and found.name(1) == name else self._type_of_numbered(name)

    def require_reachable(self, thing: Located) -> None:
        """Refuse an order or depot to which `travel` knows no way."""
        for matrix in self.travel.all_matrices:
            if thing.place is None or thing.place >= len(matrix):
                raise InputError(f"{thing.label} has no place in a matrix of {len(matrix)} rows")
        x, y, _ = thing.site
        if thing.x is None and self.travel.distance is None:
            raise InputError(f"{thing.label} has no position")
        if self.travel.geographic and not (abs(x) <= 180 and abs(y) <= 90):
            raise InputError(f"{thing.label}: latitude {y:g}, longitude {x:g} is not on Earth")

    @property
    def _points(self) -> list[Point]:
        """The positions of the depots, the vehicles' ends and the orders."""
        ends = (vehicle.finish for vehicle in self.vehicles)
        return [thing.site[:2] for thing in (*self.vehicles, *ends, *self.orders)]

    def _cover_roads(self) -> None:
        """On roads, fetch the legs that are not known yet, and refuse a depot off the map."""
        if roads := self.travel._roads:
            roads.cover(self._points, {vehicle.profile for vehicle in self.vehicles})
            for own in self.vehicles:
                for end in own, own.finish:
                    if why := roads.off_the_map(end.site[:2], own.profile):
                        raise InputError(f"the depot of {own.label} is {why}")

    @cached_property
    def _vehicle_types(self) -> dict[str, Vehicle]:
        return {vehicle.id: vehicle for vehicle in self.vehicles}

    def _type_of_numbered(self, name: str) -> Vehicle | None:
        found = self._vehicle_types.get(name.rpartition("-")[0])
        return found if found and name != found.id and found.is_called(name) else None


def _identifying(thing: Located | Travel) -> dict[str, Any]:
    kind: type = type(thing)
    return {
        name: getattr(thing, name)
        for name, is_always, default in _compared_fields(kind)
        if is_always or getattr(thing, name) != default
    }


@cache
def _compared_fields(kind: Any) -> list[tuple[str, bool, Any]]:
    """Each field's name, whether a digest covers it whatever its value, and its default."""
    return [(f.name, f.name in _ALWAYS_IN_DIGEST, f.default) for f in fields(kind) if f.compare]


def _require_distinct(ids: Iterable[str], what: str) -> None:
    for name, count in Counter(ids).items():
        if count > 1:
            raise InputError(f"{what} id {name} is used {count} times")
