"""A kind of vehicle, and its driver's breaks."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from operator import attrgetter, is_
from typing import Any

from gpu_dvrp.model import limits
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.located import Located, Windows, as_list, as_number, as_windows, is_whole
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.travel import ANYWHERE, Site, TravelProfile


@dataclass(frozen=True)
class Break:
    """It starts in one of its windows, at any point of a route but during a service."""

    duration: float
    windows: Windows
    id: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "duration", as_number(self.duration, "a break's duration", 0))
        object.__setattr__(self, "windows", as_windows(self.windows, "a break"))
        object.__setattr__(self, "id", None if self.id is None else str(self.id))
        if not self.windows:
            raise InputError("a break needs a window")


@dataclass(frozen=True, kw_only=True)
class Vehicle(Located):
    """`count` vehicles alike (None for any number), at a depot, on shift from `opens` to `closes`.

    `max_duration` limits a trip's driving and service. With `reload`, the time that a turn at the
    depot takes, a vehicle may make several trips. docs/constraints.md explains the rest.
    """

    capacity: float = math.inf
    count: int | None = 1
    fixed_cost: float = 0.0
    max_duration: float = math.inf
    reload: float | None = None
    other_capacities: tuple[float, ...] = ()  # for the further kinds of load
    skills: tuple[str, ...] = ()
    breaks: tuple[Break, ...] = ()  # in their order
    end_x: float | None = None
    end_y: float | None = None
    end_place: int | None = None
    returns: bool = True  # or its day ends at its last stop
    starts_at_depot: bool = True  # or at its first stop
    speed_factor: float = 1.0
    profile: str | None = None  # one of the day's `Travel.profiles`
    distance_cost: float = 1.0
    time_cost: float = 0.0  # from setting off to the end, waiting included
    driving_cost: float = 0.0
    service_cost: float = 0.0
    max_distance: float = math.inf  # these limits are for the whole day
    max_stops: int | None = None
    max_driving: float = math.inf
    max_elapsed: float = math.inf
    max_reloads: int | None = None

    def __post_init__(self) -> None:
        self._split_amounts("capacity", "other_capacities")
        reload = " reload" * (self.reload is not None)
        self._validate(amounts="fixed_cost" + reload, limits_="capacity max_duration")
        if self.count is not None:
            if not is_whole(self.count, 1):
                raise InputError(f"{self.label}: count must be 1 or more, not {self.count!r}")
            object.__setattr__(self, "count", int(self.count))
            limits.require_at_most(self.count, limits.VEHICLES, "vehicles")
        if not all(map(is_, _rich(self), _USUAL)):
            self._validate_particulars()

    def name(self, number: int) -> str:
        """What results call one of these vehicles, counting from 1."""
        if not self.id:
            return str(number)
        return self.id if self.count == 1 else f"{self.id}-{number}"

    def ending_at(self, closes: float) -> "Vehicle":
        """Without the breaks that it then has no time for."""
        return replace(self, closes=closes, breaks=self.breaks[: self._breaks_before(closes)])

    def is_called(self, name: str) -> bool:
        """Whether a name is this kind's, or that of one of its vehicles."""
        prefix, _, digits = name.rpartition("-")
        if prefix != self.id or not (digits.isdecimal() and len(digits) < 12):
            return name == self.id
        return 1 <= int(digits) <= (self.count or math.inf) and self.name(int(digits)) == name

    def may_serve(self, order: Order, name: str) -> bool:
        """With an empty name, whether any vehicle of this kind may."""
        if order.vehicles is None:
            is_named = True
        elif name:
            is_named = name in order.vehicles or self.id in order.vehicles
        else:
            is_named = any(map(self.is_called, order.vehicles))
        return is_named and all(skill in self.skills for skill in order.skills)

    @cached_property
    def is_plain(self) -> bool:
        """Of the fields after `reload`, the first two matter only to orders that are not plain."""
        return bool(_rich(self)[2:] == _USUAL[2:])

    @cached_property
    def traits(self) -> str:
        """All that tells it from others but its name and their number."""
        return repr([getattr(self, name) for name in _NAMES if name not in ("id", "count")])

    @property
    def capacities(self) -> tuple[float, ...]:
        return self.capacity, *self.other_capacities

    @property
    def way(self) -> TravelProfile:
        return TravelProfile(self.profile, self.speed_factor)

    @cached_property
    def start_site(self) -> Site:
        return self.site if self.starts_at_depot else (*self.site[:2], ANYWHERE)

    @cached_property
    def end_site(self) -> Site:
        return self.finish.site if self.returns else (*self.site[:2], ANYWHERE)

    @property
    def may_end_elsewhere(self) -> bool:
        """Whether it depends on further trips where one ends."""
        return self.reload is not None and self.end_site != self.site

    @cached_property
    def finish(self) -> Located:
        """Where it goes after its last stop, if it `returns`."""
        if (self.end_x, self.end_y, self.end_place) == (None, None, None):
            return self
        end = _End(f"of {self.label}", self.end_x, self.end_y, place=self.end_place)
        end._validate(amounts="")
        return end

    def _validate_particulars(self) -> None:
        self._validate(
            amounts="distance_cost time_cost driving_cost service_cost",
            limits_="max_distance max_driving max_elapsed",
        )
        self._require_amounts("other_capacities", math.inf)
        self._require_names("skills")
        self._set("breaks", tuple(map(self._as_break, as_list(self.breaks))))
        limits.require_at_most(len(self.breaks), limits.BREAKS, "breaks of one vehicle")
        for name in "max_stops", "max_reloads":
            if getattr(self, name) is not None:
                self._require_whole(name)
        self._require_number("speed_factor", 1e-3)
        for name, kind in ("profile", str | None), ("returns", bool), ("starts_at_depot", bool):
            if not isinstance(getattr(self, name), kind):
                raise InputError(f"{self.label}: {name} cannot be {getattr(self, name)!r:.40}")
        if self.finish is not self:
            if not self.returns:
                raise InputError(f"{self.label} has an end, though it does not return")
            for axis in "x", "y", "place":
                self._set(f"end_{axis}", getattr(self.finish, axis))
        if self.reload is not None and not self.starts_at_depot:
            raise InputError(f"{self.label} starts anywhere, so it has no depot at which to reload")
        if (fitting := self._breaks_before(self.closes)) < len(self.breaks):
            raise InputError(f"{self.label}: break {fitting + 1} does not fit into the shift")

    def _as_break(self, given: Any) -> Break:
        if isinstance(given, Mapping) and {*given} - {"id"} == {"duration", "windows"}:
            return Break(**given)
        if not isinstance(given, Break):
            raise InputError(f"{self.label}: a break has a duration and windows, not {given!r:.40}")
        return given

    def _breaks_before(self, end: float) -> int:
        clock = self.opens
        for number, pause in enumerate(self.breaks):
            starts = (max(clock, opens) for opens, closes in pause.windows if clock <= closes)
            clock = next(starts, math.inf) + pause.duration
            if clock > end or clock == math.inf:
                return number
        return len(self.breaks)


class _End(Located):
    @property
    def label(self) -> str:
        return f"the end {self.id}"


_NAMES = [f.name for f in fields(Vehicle)]
OPTIONAL_FIELDS = _NAMES[_NAMES.index("reload") + 1 :]
_rich = attrgetter(*OPTIONAL_FIELDS)
_USUAL = _rich(Vehicle)
