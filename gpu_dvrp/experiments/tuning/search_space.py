"""Which of a policy's numbers can matter on some days, and the ranges in which to look."""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple

from gpu_dvrp.methods import method_named
from gpu_dvrp.methods.constraints import TIME_PRICES
from gpu_dvrp.methods.own import ChosenMethod
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.policy import NO_WAITING, Policy
from gpu_dvrp.schedule.totals import drives_for_free, lateness_rate
from gpu_dvrp.solving.options import Options

WIDEST_MARGIN = 0.3  # a wider one sends vehicles home early, so it stands for not waiting at all


class Axis(NamedTuple):
    """A coordinate of the search, which runs from 0."""

    most: float
    first_guess: float


class SearchSpace(NamedTuple):
    tunes_margin: bool
    tunes_prices: bool
    may_skip_waiting: bool  # no option insists on waiting
    mean_prize: float
    fixed_margin: float | None = None  # where it is not tuned
    price_unit: float = 1.0  # the orders that a vehicle serves in a day
    lateness_rate: float = 0.0  # the mean of the orders that have one, if its price can be tuned
    drives_for_free: bool = False
    travel_noise: float = 0.0

    @classmethod
    def of(cls, days: Sequence[Instance], method: ChosenMethod, options: Options) -> "SearchSpace":
        dynamic = [day for day in days if _is_dynamic(day, method, options)]
        may_wait = options.margin is None and options.commit in (None, "late")
        has_deadlines = any(
            day.end < math.inf or any(map(day.has_window, day.orders)) for day in dynamic
        )
        may_price = isinstance(method, str) and TIME_PRICES in method_named(method).supports
        prizes = [o.prize for day in dynamic for o in day.orders if o.prize is not None]
        rates = [rate for day in dynamic for o in day.orders if (rate := lateness_rate(o))]
        fleet = [own for day in dynamic for own in day.vehicles]
        return cls(
            tunes_margin=may_wait and has_deadlines,
            tunes_prices=may_price and any(map(_has_time_to_sell, dynamic)),
            may_skip_waiting=may_wait and has_deadlines and options.commit is None and not rates,
            mean_prize=fmean(prizes or [0]),
            lateness_rate=fmean(rates) if rates and may_price else 0.0,
            drives_for_free=any(map(drives_for_free, fleet)),
            travel_noise=options.travel_noise,
        )

    def axes(self) -> dict[str, Axis]:
        axes = {}
        if self.tunes_margin:
            most = WIDEST_MARGIN * (1.3 if self.may_skip_waiting else 1)
            axes["margin"] = Axis(most, most if self.tunes_prices else 0.05)
        if self.tunes_prices:
            axes["price"] = Axis(2.5, 1.5)  # in the price unit
            axes["idle_price_root"] = Axis(0.8, 0.0)  # a root, since small values matter most
            axes["taper"] = Axis(0.2, 0.08)
        if self.lateness_rate:  # both prices are in this unit
            axes["start_price_root"] = Axis(0.6, 0.2)
            if self.drives_for_free:
                axes["driving_price"] = Axis(0.5, 0.1)
        if self.travel_noise:
            axes["safety_margin"] = Axis(min(2 * self.travel_noise, 1), self.travel_noise / 2)
        return axes

    def policy_at(self, point: Sequence[float]) -> Policy:
        at = dict(zip(self.axes(), map(float, point), strict=True))
        margin = self.fixed_margin
        if self.tunes_margin:
            margin = NO_WAITING if at["margin"] > WIDEST_MARGIN else round(at["margin"], 3)
        root = at.get("start_price_root")
        policy = Policy(
            margin=margin,
            start_price=None if root is None else _rounded(root**2 * self.lateness_rate),
            driving_price=_rounded(at.get("driving_price", 0) * self.lateness_rate),
            safety_margin=round(at.get("safety_margin", 0), 3),
        )
        if not self.tunes_prices:
            return policy
        return replace(
            policy,
            time_price=round(at["price"] * self.price_unit, 2),
            idle_discount=round(1 - at["idle_price_root"] ** 2, 3),
            taper=round(at["taper"], 3),
            expected_prize=_rounded(self.mean_prize),
        )


def _rounded(number: float) -> float:
    return float(f"{number:.4g}")


def _is_dynamic(day: Instance, method: ChosenMethod, options: Options) -> bool:
    rules = options.rules(day, method)
    return any(rules.known_from(day, order) > day.start for order in day.orders)


def _has_time_to_sell(day: Instance) -> bool:
    """Whether a limited fleet with limited hours has optional orders to choose from."""
    is_limited = day.end < math.inf and any(own.count is not None for own in day.vehicles)
    return is_limited and any(order.prize for order in day.orders)
