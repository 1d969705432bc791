"""When decisions fall, when an order becomes known, and how long vehicles are held."""

import math
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, NamedTuple

from gpu_dvrp.model import limits
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.instance import Instance, Slices
from gpu_dvrp.model.noise import MOST_NOISE
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.validation import as_number, is_whole

COMMITMENTS = ("late", "eager", "arrival")
LOADINGS = ("anywhere", "depot")


class Margins(NamedTuple):
    """Shares of the day. A route that is held to the last moment has no room for a new order."""

    plain: float = 0.02
    windows: float = 0.07  # once an order with a window is known
    least: float = 1e-4  # kernels round against a plan, so a held plan keeps some slack
    depot: float = 0.0  # a trip that is loaded there takes no new order anyway


class TimePrices(NamedTuple):
    """What spare time is worth.

    Rules give the price in mean prizes for a whole day, and the taper as a share of the day, as a
    `Policy` does. A snapshot has them in the instance's own units of cost and time.
    """

    price: float
    idle_discount: float
    taper: float
    expected_prize: float

    def in_units(self, mean_prize: float, day_length: float) -> "TimePrices":
        price = self.price * mean_prize / day_length
        return TimePrices(price, self.idle_discount, self.taper * day_length, mean_prize)


class PromptPrices(NamedTuple):
    """A policy's prices for getting work done soon. Each is a cost for a unit of time."""

    start: float  # until each planned stop starts
    driving: float  # for vehicles that have no rate of their own for distance or time


@dataclass(frozen=True)
class Rules:
    slices: Slices | None = None  # None: one decision, with every order known
    cutoff: float | None = None
    commit: str = "late"
    margin: float | None = None  # the share of the day by which `late` sets off before it must
    move_cost: float = 0.0  # in units of distance, for giving an order to another vehicle
    usual_margins: Margins = field(default_factory=Margins)  # for a margin of None
    loading: str = "anywhere"  # or "depot": a trip carries only what was known when it left
    looks_ahead: bool = False  # the method weighs which trips leave, against the orders to come
    time_prices: TimePrices | None = None
    heeds_overload: bool = True  # False only in the journals of versions that held vehicles anyway
    avoids_waiting: bool = False  # on a live day, no vehicle sets off just to wait for a window
    prompt_prices: PromptPrices | None = None
    usual_start_share: float = 0.0  # of the mean lateness cost, if no price on starts is given
    travel_noise: float = 0.0  # the standard deviation of a leg's true time, as a share of its mean
    safety_margin: float = 0.0  # the share by which plans take travel times to be longer
    prices_lateness: bool = False  # the method can weigh how late a delayed vehicle is

    def __post_init__(self) -> None:
        if self.slices not in (None, "events") and not (
            is_whole(self.slices, 1) and int(self.slices) <= limits.SLICES
        ):
            raise InputError(
                f'slices must be "events" or from 1 to {limits.SLICES}, not {self.slices!r}'
            )
        if self.cutoff is not None and not is_share(self.cutoff):
            raise InputError(f"the cut-off must be from 0 to 1, not {self.cutoff!r}")
        if self.margin is not None and not is_share(self.margin):
            raise InputError(f"the margin must be from 0 to 1, not {self.margin!r}")
        if not (
            isinstance(self.move_cost, Real) and 0 <= float(self.move_cost) <= limits.MAGNITUDE
        ):
            raise InputError(f"the cost of a move must be 0 or more, not {self.move_cost!r}")
        as_number(self.travel_noise, "the travel noise", 0, MOST_NOISE)
        if self.commit not in COMMITMENTS:
            raise InputError(f"commit is one of {', '.join(COMMITMENTS)}, not {self.commit!r}")
        if self.loading not in LOADINGS:
            raise InputError(f"loading is one of {', '.join(LOADINGS)}, not {self.loading!r}")

    @property
    def loads_at_depot(self) -> bool:
        return self.loading == "depot"

    @property
    def prices_time(self) -> bool:
        """Whether the search weighs spare time by a policy's prices. A static day needs none."""
        return self.time_prices is not None and self.slices is not None

    @property
    def diverts(self) -> bool:
        """Khouadjia's rule: an order stays open until its vehicle gets there."""
        return self.commit == "arrival"

    def require_fit(self, instance: Instance) -> None:
        if self.diverts and (self.loads_at_depot or not instance.is_plain):
            raise InputError(
                "--commit arrival is for reproducing papers, and knows neither loading at the depot"
                " nor the constraints of real fleets"
            )
        divided = self.slices not in (None, "events") or (self.slices and self.cutoff is not None)
        if divided and not instance.start < instance.end < math.inf:
            raise InputError(
                "slices and a cut-off divide the working day, and this one has no closing time;"
                ' give the vehicles one, or use "events" without a cut-off'
            )

    def slice_time(self, instance: Instance, number: int) -> float:
        assert not isinstance(self.slices, str | None)
        return instance.start + number * (instance.end - instance.start) / self.slices

    def revealed_at(self, instance: Instance, order: Order) -> float:
        """The reveal time, once the cut-off has moved late orders to the start."""
        if self.slices is None or order.reveal > self.last_reveal(instance):
            return instance.start
        return max(order.reveal, instance.start)

    def known_from(self, instance: Instance, order: Order) -> float:
        """The first decision at or after an order's reveal."""
        reveal = self.revealed_at(instance, order)
        if isinstance(self.slices, str | None) or reveal > instance.end:
            return reveal
        share = (reveal - instance.start) / (instance.end - instance.start)
        return self.slice_time(instance, math.ceil(share * self.slices - 1e-9))

    def last_reveal(self, instance: Instance) -> float:
        if self.cutoff is None:
            return math.inf
        return instance.start + self.cutoff * (instance.end - instance.start)


def is_share(value: Any) -> bool:
    return isinstance(value, Real) and 0 <= float(value) <= 1
