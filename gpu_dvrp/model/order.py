"""An order, and the pairing of two into a shipment."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from operator import attrgetter, is_
from typing import Any

from gpu_dvrp.model import limits
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.fields import UNRELATED, Headers, Unit, declare, plain_fields, rich_fields
from gpu_dvrp.model.located import Located
from gpu_dvrp.model.travel import Site
from gpu_dvrp.model.validation import Windows

SOFT_WINDOWS = "lateness at a price"


@dataclass(frozen=True, kw_only=True)
class Order(Located):
    """A stop whose service must start between `opens` and `closes`. It is unknown until `reveal`.

    `extra` is whatever else belongs to it, such as an address. It comes back in stop lists.
    docs/constraints.md explains the fields after it.
    """

    demand: float = declare(
        0.0,
        Unit.LOAD,
        plain=True,
        headers=Headers(
            "demand weight quantity qty load? size? amount? volume orderwt orderweight kg units?"
            " pallets parcels passengers?",
            "load weight needed+amount pieces pallets volume order+amount",
            f"{UNRELATED} most capacity time duration vehicle id kind",
        ),
    )
    service: float = declare(
        0.0,
        Unit.DURATION,
        plain=True,
        headers=Headers(
            "service? servicetime serviceduration duration stoptime dwell dwelltime unloadtime",
            "service stop+time stop+duration duration",
            f"{UNRELATED} first last travel most kind id lat lon",
        ),
    )
    reveal: float = declare(
        0.0,
        Unit.TIME,
        plain=True,
        headers=Headers(
            "reveal revealtime revealed availtime availabletime ordertime orderedat received?"
            " receivedat createdat requesttime release? releasetime",
            "placed order+time",
            f"{UNRELATED} lat lon x y travel duration distance depot first last service origin",
        ),
    )
    extra: Mapping[str, Any] = field(default_factory=dict, compare=False, repr=False)
    other_demands: tuple[float, ...] = declare(
        (), Unit.LOADS, constraint="several kinds of load", continues="demand"
    )
    pickup: tuple[float, ...] = declare(
        (),
        Unit.LOADS,
        constraint="pick-ups",
        headers=Headers(
            topics="origin+weight origin+load origin+pieces origin+pallets"
            " origin+volume origin+amount",
            unless=f"{UNRELATED} time duration id",
        ),
    )
    # The order that gets what is picked up here, and the reverse, which an Instance fills in.
    deliver_to: str | None = declare(None, Unit.ID, constraint="shipments")
    picked_up_at: str | None = declare(None, Unit.ID, constraint="shipments")
    skills: tuple[str, ...] = declare(
        (),
        Unit.NAMES,
        constraint="skills",
        headers=Headers("skills skill requiredskills requires requirements needs equipment tags"),
    )
    # The only vehicles, or vehicle types, that may serve it.
    vehicles: tuple[str, ...] | None = declare(
        None,
        Unit.NAMES,
        constraint="orders for named vehicles",
        headers=Headers("allowedvehicles allowedvehicle onlyvehicles requiredvehicle"),
    )
    windows: tuple[tuple[float, float], ...] = declare(
        (), Unit.WINDOWS, constraint="several windows"
    )
    # No trip with it leaves the depot earlier.
    release: float | None = declare(
        None,
        Unit.TIME,
        constraint="release times",
        headers=Headers(
            "release? releasetime releasedat readyatdepot depotready goodsready",
            "depot+placed depot+first+time",
        ),
    )
    # Before the service, unless the vehicle comes from the same site.
    setup: float = declare(
        0.0,
        Unit.DURATION,
        constraint="set-up times",
        headers=Headers("setup setuptime parking parkingtime"),
    )
    priority: int = declare(
        0,
        Unit.COUNT,
        most=limits.PRIORITY,
        constraint="priorities",
        headers=Headers(topics="priority", unless="time", has_words=True),
    )
    # It makes the order optional, and is the cost of leaving it out.
    prize: float | None = declare(
        None,
        Unit.MONEY,
        constraint="prizes",
        headers=Headers("prize reward penalty droppenalty skippenalty unservedpenalty"),
    )
    # Each unit of time by which its service starts later costs `lateness_cost`.
    late_after: float | None = declare(
        None,
        Unit.TIME,
        most=math.inf,
        constraint=SOFT_WINDOWS,
        headers=Headers("lateafter", "last", f"{UNRELATED} origin", "late after|soft"),
    )
    lateness_cost: float = declare(
        1.0,
        Unit.MONEY_PER_TIME,
        headers=Headers(
            "latenesscost latecost? latepenalty?",
            "money",
            "fixed origin",
            r"lateness|tardiness|\blate\b(?! fee$)",  # a late fee is no rate
        ),
    )
    # From leaving a shipment's pick-up to starting its delivery. Either half may give it.
    max_ride: float = declare(
        math.inf,
        Unit.DURATION,
        constraint="ride times",
        headers=Headers(
            "maxride maxridetime",
            "most",
            "money distance",
            r"\bride\b|on ?board|transit|in vehicle",
        ),
    )

    def __post_init__(self) -> None:
        self._split_amounts("demand", "other_demands")
        self._validate(plain_fields(Order))
        if not isinstance(self.extra, Mapping):
            raise InputError(f"{self.label}: extra must give values by name")
        if all(map(is_, _optional_values(self), _OPTIONAL_DEFAULTS)):
            return
        self._validate(rich_fields(Order))
        if None not in (self.deliver_to, self.picked_up_at) or self.partner == self.id:
            raise InputError(f"{self.label} cannot be both a pick-up and a delivery of shipments")
        if self.late_after == math.inf:
            self._set("late_after", None)
        self._clip_windows()

    @property
    def is_plain(self) -> bool:
        """Whether it needs no constraint beyond a demand, a service time and one window."""
        return bool(_constraint_values(self) == _CONSTRAINT_DEFAULTS)

    @property
    def demands(self) -> tuple[float, ...]:
        return self.demand, *self.other_demands

    @property
    def spans(self) -> Windows:
        """Its windows, one or several."""
        return self.windows or ((self.opens, self.closes),)

    @property
    def partner(self) -> str | None:
        """The other half of its shipment."""
        return self.picked_up_at if self.deliver_to is None else self.deliver_to

    @property
    def is_pickup(self) -> bool:
        return self.deliver_to is not None or any(self.pickup)

    def stay_after(self, origin: Site) -> float:
        return self.service + (self.setup if origin != self.site else 0.0)

    def within(self, opens: float, closes: float) -> "Order":
        """A copy with these hours, which may be longer than its own, and the same gaps."""
        ends = [-math.inf, *[end for window in self.windows for end in window][1:-1], math.inf]
        cut = ((max(a, opens), min(b, closes)) for a, b in zip(ends[::2], ends[1::2], strict=True))
        windows = tuple((a, b) for a, b in cut if a <= b)
        return replace(self, opens=opens, closes=closes, windows=windows)

    def _clip_windows(self) -> None:
        """Clip the windows to `opens` and `closes`, which become their first and last moments."""
        given, first = self.windows, self.opens or -math.inf
        cut = [(max(opens, first), min(closes, self.closes)) for opens, closes in given]
        windows = tuple((opens, closes) for opens, closes in cut if opens <= closes)
        if given and not windows:
            raise InputError(f"{self.label} has no window between its opening and closing times")
        self._set("windows", windows if windows[1:] else ())
        if windows:
            self._set("opens", windows[0][0])
            self._set("closes", windows[-1][1])


OPTIONAL_FIELDS = [entry.name for entry in rich_fields(Order)]
_optional_values = attrgetter(*OPTIONAL_FIELDS)
_constraint_values = attrgetter(*(entry.name for entry in rich_fields(Order) if entry.constraint))
_OPTIONAL_DEFAULTS, _CONSTRAINT_DEFAULTS = _optional_values(Order), _constraint_values(Order)


def paired(orders: Sequence[Order]) -> tuple[Order, ...]:
    """The orders, with both halves of each shipment naming the other and having one amount."""
    found = {order.id: order for order in orders if order.partner is not None}
    by_id = {order.id: order for order in orders}
    for half in found.values():
        if half.partner not in by_id:
            raise InputError(f"{half.label} is half of a shipment, but {half.partner} is no order")
        own, other = by_id[half.id], by_id[half.partner]
        first, second = _shipment(*((own, other) if half.deliver_to is not None else (other, own)))
        by_id[first.id], by_id[second.id] = first, second
    for order in by_id.values():
        if order.max_ride < math.inf and order.partner is None:
            raise InputError(f"{order.label} has a max_ride, but is no part of a shipment")
    return tuple(by_id[order.id] for order in orders) if found else tuple(orders)


def _shipment(first: Order, second: Order) -> tuple[Order, Order]:
    """The pick-up and the delivery, linked. Both get the later reveal and the shorter ride."""
    if first.partner not in (None, second.id) or second.partner not in (None, first.id):
        raise InputError(f"{first.label} or {second.label} belongs to two shipments")
    both: Any = {
        "reveal": max(first.reveal, second.reveal),
        "max_ride": min(first.max_ride, second.max_ride),
    }
    amounts: Any = first.pickup or second.demands
    pickup = replace(first, pickup=amounts, deliver_to=second.id, **both)
    delivery = replace(second, demand=amounts, picked_up_at=first.id, **both)
    if any(first.demands) or second.pickup:
        raise InputError(
            f"{first.label} and {second.label} are a shipment, and can have no other load"
        )
    if any(second.demands) and second.demands != delivery.demands:
        raise InputError(f"{second.label} must deliver just what {first.label} picks up")
    return pickup, delivery
