"""An order, and the pairing of two into a shipment."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from operator import attrgetter, is_
from typing import Any

from gpu_dvrp.model import limits
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.located import Located, Windows, as_windows
from gpu_dvrp.model.travel import Site


@dataclass(frozen=True, kw_only=True)
class Order(Located):
    """Service must start between `opens` and `closes`. Nobody knows of it before `reveal`.

    `extra` is whatever else belongs to it, such as an address. It comes back in stop lists.
    docs/constraints.md explains the fields after it.
    """

    demand: float = 0.0
    service: float = 0.0
    reveal: float = 0.0
    extra: Mapping[str, Any] = field(default_factory=dict, compare=False, repr=False)
    other_demands: tuple[float, ...] = ()  # of the further kinds of load
    pickup: tuple[float, ...] = ()  # of each kind
    deliver_to: str | None = None  # the order that gets what is picked up here
    picked_up_at: str | None = None  # the reverse, which a day fills in
    skills: tuple[str, ...] = ()
    vehicles: tuple[str, ...] | None = None  # the only ones, or kinds, that may serve it
    windows: Windows = ()  # if there are several
    release: float | None = None  # no trip with it leaves the depot earlier
    setup: float = 0.0  # before the service, unless the vehicle comes from the same site
    priority: int = 0
    prize: float | None = None  # makes it optional, and is the cost of leaving it out

    def __post_init__(self) -> None:
        self._split_amounts("demand", "other_demands")
        self._validate(amounts="demand service", signed="reveal")
        if not isinstance(self.extra, Mapping):
            raise InputError(f"{self.label}: extra must give values by name")
        if not all(map(is_, _rich(self), _USUAL)):
            self._validate_particulars()

    @property
    def is_plain(self) -> bool:
        """Whether a demand, a service time and one window are all that it asks."""
        return bool(_rich(self) == _USUAL)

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

    def stay_after(self, origin: Site) -> float:
        return self.service + (self.setup if origin != self.site else 0.0)

    def within(self, opens: float, closes: float) -> "Order":
        """With these hours, which may be longer than its own, and its gaps between windows."""
        ends = [-math.inf, *[end for window in self.windows for end in window][1:-1], math.inf]
        cut = ((max(a, opens), min(b, closes)) for a, b in zip(ends[::2], ends[1::2], strict=True))
        windows = tuple((a, b) for a, b in cut if a <= b)
        return replace(self, opens=opens, closes=closes, windows=windows)

    def _validate_particulars(self) -> None:
        self._require_amounts("other_demands", 0)
        self._require_amounts("pickup", 0)
        self._require_names("skills")
        self._require_number("setup", 0)
        self._require_whole("priority", limits.PRIORITY)
        if self.vehicles is not None:
            self._require_names("vehicles")
        for name, least in ("release", -limits.MAGNITUDE), ("prize", 0):
            if getattr(self, name) is not None:
                self._require_number(name, least)
        for name in "deliver_to", "picked_up_at":
            if getattr(self, name) is not None:
                self._set(name, str(getattr(self, name)))
        if None not in (self.deliver_to, self.picked_up_at) or self.partner == self.id:
            raise InputError(f"{self.label} cannot be both a pick-up and a delivery of shipments")
        self._settle_windows(as_windows(self.windows, self.label))

    def _settle_windows(self, given: Windows) -> None:
        """`opens` and `closes` cut the windows short, and become their first and last moments."""
        first = self.opens or -math.inf
        cut = [(max(opens, first), min(closes, self.closes)) for opens, closes in given]
        windows = tuple((opens, closes) for opens, closes in cut if opens <= closes)
        if given and not windows:
            raise InputError(f"{self.label} has no window between its opening and closing times")
        self._set("windows", windows if windows[1:] else ())
        if windows:
            self._set("opens", windows[0][0])
            self._set("closes", windows[-1][1])


_NAMES = [f.name for f in fields(Order)]
OPTIONAL_FIELDS = _NAMES[_NAMES.index("extra") + 1 :]
_rich = attrgetter(*OPTIONAL_FIELDS)
_USUAL = _rich(Order)


def paired(orders: Sequence[Order]) -> tuple[Order, ...]:
    """With both halves of each shipment naming the other, and having the same amounts."""
    found = {order.id: order for order in orders if order.partner is not None}
    if not found:
        return tuple(orders)
    by_id = {order.id: order for order in orders}
    for half in found.values():
        if half.partner not in by_id:
            raise InputError(f"{half.label} is half of a shipment, but {half.partner} is no order")
        own, other = by_id[half.id], by_id[half.partner]
        first, second = _shipment(*((own, other) if half.deliver_to is not None else (other, own)))
        by_id[first.id], by_id[second.id] = first, second
    return tuple(by_id[order.id] for order in orders)


def _shipment(first: Order, second: Order) -> tuple[Order, Order]:
    """It is known as a whole, once both halves are."""
    if first.partner not in (None, second.id) or second.partner not in (None, first.id):
        raise InputError(f"{first.label} or {second.label} belongs to two shipments")
    reveal = max(first.reveal, second.reveal)
    amounts: Any = first.pickup or second.demands
    pickup = replace(first, pickup=amounts, deliver_to=second.id, reveal=reveal)
    delivery = replace(second, demand=amounts, picked_up_at=first.id, reveal=reveal)
    if any(first.demands) or second.pickup:
        raise InputError(
            f"{first.label} and {second.label} are a shipment, and can have no other load"
        )
    if any(second.demands) and second.demands != delivery.demands:
        raise InputError(f"{second.label} must deliver just what {first.label} picks up")
    return pickup, delivery
