"""A vehicle type, and its driver's breaks."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from operator import attrgetter, is_
from typing import Any

from gpu_dvrp.model import limits
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.fields import (
    UNRELATED,
    Headers,
    Unit,
    declare,
    declared,
    plain_fields,
    rich_fields,
)
from gpu_dvrp.model.located import Located
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.travel import ANYWHERE, Site, TravelProfile
from gpu_dvrp.model.validation import Windows, as_id, as_list, as_number, as_windows

USUAL_SHIFT = 480.0  # eight hours in minutes: what `balance` takes a shift with no end to last
_OPEN_ROUTES = "routes that start or end elsewhere"
_PROFILES = "speeds or matrices of single vehicles"
_RATES = "costs for distance and time"
_LIMITS = "limits on a vehicle's day"


@dataclass(frozen=True)
class Break:
    """A driver's break. It starts in one of its windows, anywhere but during a service."""

    duration: float
    windows: Windows
    id: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "duration", as_number(self.duration, "a break's duration", 0))
        object.__setattr__(self, "windows", as_windows(self.windows, "a break"))
        object.__setattr__(self, "id", None if self.id is None else as_id(self.id, "a break's id"))
        if not self.windows:
            raise InputError("a break needs a window")


@dataclass(frozen=True, kw_only=True)
class Vehicle(Located):
    """`count` vehicles alike (None for any number), at a depot, on shift from `opens` to `closes`.

    `max_duration` limits a trip's driving and service. With `reload`, the time that a turn at the
    depot takes, a vehicle may make several trips. docs/constraints.md explains the rest.
    """

    capacity: float = declare(
        math.inf,
        Unit.LOAD,
        plain=True,
        headers=Headers(
            "capacity vehiclecapacity cap maxload maxweight payload seats?",
            "capacity most+weight most+load most+pieces most+pallets most+volume weight load"
            " pallets volume",
            f"{UNRELATED} time duration distance",
        ),
    )
    count: int | None = declare(
        1,
        Unit.COUNT,
        least=1,
        plain=True,
        headers=Headers(
            "count amount number quantity qty vehicles numvehicles available? anzahl aantal"
            " nombre? cantidad",
            "count+vehicle count+available available+vehicle",
            f"{UNRELATED} time capacity",
        ),
    )
    fixed_cost: float = declare(
        0.0,
        Unit.MONEY,
        plain=True,
        constraint="fixed costs",
        headers=Headers(
            "fixedcost cost fixed vehiclecost",
            "fixed+money",
            "distance time",
            hint="(cost|price|rate) per (trip|day|use|route|tour|vehicle)"
            "|(daily|day|trip) (cost|rate)",
        ),
    )
    max_duration: float = declare(
        math.inf,
        Unit.DURATION,
        plain=True,
        constraint="trip duration",
        headers=Headers(
            "maxduration maxtime maxtripduration maxtriptime maxrouteduration",
            "most+duration most+travel+time",
            UNRELATED,
        ),
    )
    reload: float | None = declare(
        None,
        Unit.DURATION,
        plain=True,
        constraint="reloading",
        headers=Headers(
            "reload reloadtime reloads reloading turnaround multitrip",
            "reload+time reload+duration",
            has_words=True,
        ),
    )
    # These two switch no constraint on: they matter only to orders that do.
    other_capacities: tuple[float, ...] = declare(
        (), Unit.LOADS, most=math.inf, continues="capacity"
    )
    skills: tuple[str, ...] = declare(
        (), Unit.NAMES, headers=Headers("skills skill equipment features capabilities tags")
    )
    breaks: tuple[Break, ...] = declare((), Unit.BREAKS, constraint="breaks")  # in their order
    end_x: float | None = declare(None, Unit.COORDINATE, constraint=_OPEN_ROUTES)
    end_y: float | None = declare(None, Unit.COORDINATE, constraint=_OPEN_ROUTES)
    end_place: int | None = declare(
        None,
        Unit.COUNT,
        constraint=_OPEN_ROUTES,
        headers=Headers("endplace endindex endlocationindex", has_words=True),
    )
    # If these are false, its day ends at its last stop, or starts at its first.
    returns: bool = declare(
        True,
        Unit.YES_NO,
        constraint=_OPEN_ROUTES,
        headers=Headers("returns return returntodepot returnstodepot returntostart roundtrip"),
    )
    starts_at_depot: bool = declare(True, Unit.YES_NO, constraint=_OPEN_ROUTES)
    speed_factor: float = declare(
        1.0, Unit.NUMBER, least=1e-3, constraint=_PROFILES, headers=Headers("speedfactor")
    )
    profile: str | None = declare(None, Unit.TEXT, constraint=_PROFILES)  # in `Travel.profiles`
    distance_cost: float = declare(
        1.0,
        Unit.MONEY_PER_DISTANCE,
        constraint=_RATES,
        headers=Headers(
            "perkm permile kmcost", "money+distance money", "fixed", r"km|mile|kilomet|dist|\bmi\b"
        ),
    )
    # From setting off to the end, waiting included.
    time_cost: float = declare(
        0.0,
        Unit.MONEY_PER_TIME,
        constraint=_RATES,
        headers=Headers(
            "perhour wage hourlywage hourlyrate", "money", "fixed", r"hour|time|min|\bhr?\b|stunde"
        ),
    )
    driving_cost: float = declare(
        0.0,
        Unit.MONEY_PER_TIME,
        constraint=_RATES,
        headers=Headers("drivingcost drivingcostperhour costperdrivinghour"),
    )
    service_cost: float = declare(0.0, Unit.MONEY_PER_TIME, constraint=_RATES)
    # These limits are for the whole day.
    max_distance: float = declare(
        math.inf,
        Unit.DISTANCE,
        constraint=_LIMITS,
        headers=Headers("range maxkm maxmiles", "most+distance", "money"),
    )
    max_stops: int | None = declare(
        None,
        Unit.COUNT,
        constraint=_LIMITS,
        headers=Headers(topics="most+stop most+order", unless="time duration"),
    )
    max_driving: float = declare(
        math.inf,
        Unit.DURATION,
        constraint=_LIMITS,
        headers=Headers(
            "maxdriving maxdrivingtime maxdrivetime maxdrivinghours maxtraveltime"
            " maxdrivingduration"
        ),
    )
    max_elapsed: float = declare(
        math.inf,
        Unit.DURATION,
        constraint=_LIMITS,
        headers=Headers(
            "maxelapsed maxelapsedtime maxshift maxshiftlength maxshiftduration maxshifttime"
            " maxhours maxworkingtime maxworkinghours maxworktime maxworkhours maxdutytime"
            " maxshifthours"
        ),
    )
    max_reloads: int | None = declare(
        None, Unit.COUNT, constraint=_LIMITS, headers=Headers("maxreloads")
    )
    # Each unit of time by which its day ends later costs `overtime_cost`.
    late_after: float | None = declare(
        None,
        Unit.TIME,
        most=math.inf,
        constraint="overtime",
        headers=Headers("lateafter overtimeafter", "overtime+first soft+last", UNRELATED),
    )
    overtime_cost: float = declare(
        1.0,
        Unit.MONEY_PER_TIME,
        headers=Headers(
            "overtimecost", "overtime", "fixed most first", r"cost|rate|pay|wage|pen|per |kosten"
        ),
    )
    # No pick-up starts later, though deliveries may.
    last_pickup: float | None = declare(
        None,
        Unit.TIME,
        most=math.inf,
        constraint="a last pick-up time",
        headers=Headers(
            "lastpickup lastpickuptime latestpickup latestpickuptime lastpickupby lastcollection",
            "origin",
            UNRELATED,
            "(last|latest|final) (pick|collect)",
        ),
    )
    # Its day costs balance * work**2 / shift_length, so more work is dearest on a busy vehicle.
    balance: float = declare(
        0.0,
        Unit.MONEY_PER_TIME,
        constraint="balanced work",
        headers=Headers("balance balanceweight"),
    )

    def __post_init__(self) -> None:
        self._split_amounts("capacity", "other_capacities")
        self._validate(plain_fields(Vehicle))
        limits.require_at_most(self.count or 1, limits.VEHICLES, "vehicles")
        if not all(map(is_, _optional_values(self), _OPTIONAL_DEFAULTS)):
            self._validate(rich_fields(Vehicle))
            self._validate_breaks_and_ends()
            for name in ("late_after", "last_pickup"):
                if getattr(self, name) == math.inf:
                    self._set(name, None)

    def name(self, number: int) -> str:
        """What results call one of these vehicles, counting from 1."""
        if not self.id:
            return str(number)
        return self.id if self.count == 1 else f"{self.id}-{number}"

    def ending_at(self, closes: float) -> "Vehicle":
        """A copy whose shift ends then, without the breaks that no longer fit."""
        return replace(self, closes=closes, breaks=self.breaks[: self._breaks_before(closes)])

    def is_called(self, name: str) -> bool:
        """Whether a name is this type's, or that of one of its vehicles."""
        prefix, _, digits = name.rpartition("-")
        if prefix != self.id or not (digits.isdecimal() and len(digits) < 12):
            return name == self.id
        return 1 <= int(digits) <= (self.count or math.inf) and self.name(int(digits)) == name

    def may_serve(self, order: Order, name: str) -> bool:
        """Whether the named vehicle may serve an order; with no name, any of this type."""
        if order.vehicles is None:
            is_named = True
        elif name:
            is_named = name in order.vehicles or self.id in order.vehicles
        else:
            is_named = any(map(self.is_called, order.vehicles))
        return is_named and all(skill in self.skills for skill in order.skills)

    @cached_property
    def is_plain(self) -> bool:
        """Whether it needs no constraint of the rich route model."""
        return bool(_constraint_values(self) == _CONSTRAINT_DEFAULTS)

    @cached_property
    def traits(self) -> str:
        """A key that is equal for types that differ only in id and count."""
        return repr([getattr(self, name) for name in declared(Vehicle) if name != "count"])

    @property
    def capacities(self) -> tuple[float, ...]:
        return self.capacity, *self.other_capacities

    @property
    def shift_length(self) -> float:
        """The length of its shift without overtime, as `balance` counts it."""
        end = self.closes if self.late_after is None else min(self.late_after, self.closes)
        return end - self.opens if self.opens < end < math.inf else USUAL_SHIFT

    @property
    def squared_work_cost(self) -> float:
        """What `balance` charges for the square of the working time."""
        return self.balance / self.shift_length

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
        """Whether a trip's end depends on whether another trip follows."""
        return self.reload is not None and self.end_site != self.site

    @cached_property
    def finish(self) -> Located:
        """Where it goes after its last stop, if it `returns`."""
        if (self.end_x, self.end_y, self.end_place) == (None, None, None):
            return self
        end = _End(f"of {self.label}", self.end_x, self.end_y, place=self.end_place)
        end._validate(())
        return end

    def _validate_breaks_and_ends(self) -> None:
        try:
            self._set("breaks", tuple(map(_as_break, as_list(self.breaks))))
            limits.require_at_most(len(self.breaks), limits.BREAKS, "breaks of one vehicle")
        except InputError as error:
            raise InputError(f"{self.label}: {error.cause}") from None
        if self.finish is not self and not self.returns:
            raise InputError(f"{self.label} has an end, though it does not return")
        if self.reload is not None and not self.starts_at_depot:
            raise InputError(f"{self.label} starts anywhere, so it has no depot at which to reload")
        if (fitting := self._breaks_before(self.closes)) < len(self.breaks):
            self._set("breaks", tuple(sorted(self.breaks, key=lambda pause: pause.windows[0])))
        if self._breaks_before(self.closes) < len(self.breaks):
            raise InputError(f"{self.label}: break {fitting + 1} does not fit into the shift")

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


def _as_break(given: Any) -> Break:
    if isinstance(given, Mapping) and {*given} - {"id"} == {"duration", "windows"}:
        return Break(**given)
    if not isinstance(given, Break):
        raise InputError(f"a break has a duration and windows, not {given!r:.40}")
    return given


OPTIONAL_FIELDS = [entry.name for entry in rich_fields(Vehicle)]
_optional_values = attrgetter(*OPTIONAL_FIELDS)
_constraint_values = attrgetter(*(entry.name for entry in rich_fields(Vehicle) if entry.constraint))
_OPTIONAL_DEFAULTS, _CONSTRAINT_DEFAULTS = _optional_values(Vehicle), _constraint_values(Vehicle)
