"""Ask the method for a plan around a change, keep the pins, and enter its answer in the ledger."""

from collections.abc import Collection, Iterable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from gpu_dvrp.live.replanning.decision import LiveDecision, PlanFunction
from gpu_dvrp.live.replanning.insertion_gaps import Gaps
from gpu_dvrp.live.tracking.fleet_state import FleetState
from gpu_dvrp.live.tracking.loading import waiting_trips
from gpu_dvrp.live.tracking.records import REJECTED
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.reasons import NO_ROOM
from gpu_dvrp.model.result import Decision
from gpu_dvrp.schedule.legs import order_ids
from gpu_dvrp.simulation.waiting import max_wait_fraction

WHOLE = 200  # with up to this many planned stops, every vehicle takes part in a decision
# In a larger plan, a decision covers about NEARBY stops, plus MORE_FOR_EACH for each new order.
NEARBY, MORE_FOR_EACH = 120, 10
PER_VEHICLE = 4  # a vehicle counts as so many stops, for the host's work on it
WAIT_STEPS = 20  # a real day's `patience` has so many values, as each change retimes every vehicle

Refusals = dict[str, str]  # the orders that found no place, and why


class MoveCost(NamedTuple):
    """What it costs to give an order to another vehicle."""

    distance: float
    mean_legs: float


class Planner:
    """Runs the searches of a live day, and records each as a decision."""

    def __init__(
        self,
        fleet: FleetState,
        planner: PlanFunction,
        seed: int,
        move_cost: MoveCost,
        displaces: bool = False,
    ) -> None:
        """With `displaces`, a new order may take the place of a less urgent one."""
        self.displaces = displaces
        self.fleet, self._planner, self._seed, self._move_cost = fleet, planner, seed, move_cost
        self.begin()

    def begin(self) -> None:
        """Note the present plan, against which the next decision counts moves and changes."""
        self._carriers, self._plans = dict(self.fleet.carriers()), self._stops()

    def in_service(self) -> list[str]:
        """Return the vehicles that may take orders, apart from the unused spares."""
        fleet = self.fleet
        names = dict.fromkeys([*fleet.names, *fleet.ledger.set_apart()])
        return [name for name in names if not (fleet.out(name) or fleet.past(name).state.frozen)]

    def place(
        self,
        new: Sequence[Order],
        around: Iterable[str] = (),
        without: Collection[str] = (),
        may_refuse: bool = False,
    ) -> Refusals:
        """Insert new orders, and improve the plan near them and near the vehicles in `around`.

        The vehicles in `without` take no part. With `may_refuse` the orders have had no answer yet,
        and must pay for the time they take. Returns the orders that found no place.
        """
        states, new = self.fleet.ledger.orders, self._movable(new)
        names = self._nearby([n for n in self.in_service() if n not in without], new, around)
        pins = {o: n for n in names for o in self.fleet.stops(n) if o and states[o].pin}
        search = self._search(names, new, with_spares=True, may_refuse=may_refuse)
        if pins.items() <= search.carriers().items():
            return self._adopt(search, names)
        # Methods know nothing of pins, so the vehicles that have some are planned one by one.
        free = [name for name in names if name not in pins.values()]
        search = self._search(free, new, with_spares=True, may_refuse=may_refuse)
        refusals = self._adopt(search, free)
        for name in dict.fromkeys(pins.values()):
            if refusals:
                refused = [order for order in new if order.id in refusals]
                refusals = self.place_on(name, refused, may_refuse=may_refuse)
        return refusals

    def place_on(
        self, name: str, new: Sequence[Order], all_or_none: bool = False, may_refuse: bool = False
    ) -> Refusals:
        """Insert orders on one vehicle, and return those that found no place."""
        new = self._movable(new)
        if self.fleet.past(name).state.frozen:
            return dict.fromkeys((order.id for order in new), NO_ROOM)
        search = self._search([name], new, with_spares=False, may_refuse=may_refuse)
        if all_or_none and search.rejected:
            return {order.id: search.rejected[0].reason for order in new}
        return self._adopt(search, [name])

    def search_again(self, around: str, attempt: int) -> Refusals:
        """Search the plan near a vehicle, with other random numbers for each attempt."""
        seed = self._seed
        self._seed = (seed + attempt) % 2**31
        try:
            return self.place([], [around])
        finally:
            self._seed = seed

    def taker(self, new: Sequence[Order], yielding: Collection[str]) -> str | None:
        """The vehicle that would take a job if some planned orders were not there."""
        names = self._nearby(self.in_service(), new, ())
        search = self._search(names, new, with_spares=True, left_out=yielding)
        return search.carriers().get(new[0].id)

    def weigh(self) -> None:
        """Before a trip leaves, use the forecast to decide which waiting orders go with it."""
        fleet, ledger = self.fleet, self.fleet.ledger
        if not fleet.forecast or ledger.clock.is_weighed or ledger.clock.horizon.is_overloaded:
            return
        if any(trip[0].depart < fleet.hold().until for _, trip in waiting_trips(fleet)):
            pinned = {n for order, n in fleet.carriers().items() if ledger.orders[order].pin}
            names = [name for name in self.in_service() if name not in pinned]
            self._adopt(self._search(names, [], with_spares=True, weighs=True), names)
            ledger.clock = ledger.clock._replace(is_weighed=True)

    def _stops(self) -> dict[str, tuple[str | None, ...]]:
        return {name: plan.stops for name, plan in self.fleet.ledger.plans.items()}

    def _movable(self, orders: Sequence[Order]) -> list[Order]:
        return [o for o in self.fleet.with_partners(orders) if not self.fleet.holder(o.id)]

    def _search(
        self,
        names: Collection[str],
        new: Sequence[Order],
        with_spares: bool,
        weighs: bool = False,
        may_refuse: bool = False,
        left_out: Collection[str] = (),
    ) -> LiveDecision:
        fleet, move_cost = self.fleet, self._move_cost.distance
        if self._move_cost.mean_legs and with_spares and not fleet.ledger.clock.is_simulated:
            lengths = [leg.length for name in names for leg in fleet.driver(name).ahead]
            move_cost += self._move_cost.mean_legs * sum(lengths) / max(len(lengths), 1)
        search = LiveDecision(
            fleet,
            names,
            new,
            seed=self._seed,
            move_cost=move_cost,
            with_spares=with_spares,
            weighs=weighs,
            may_refuse=may_refuse,
            left_out=left_out,
        )
        search.run(self._planner)
        return search

    def _adopt(self, search: LiveDecision, names: Iterable[str]) -> Refusals:
        """Enter a search's plan and its decision in the ledger, and return its refusals."""
        fleet, ledger = self.fleet, self.fleet.ledger
        placed, earlier = search.carriers(), dict(fleet.carriers())
        for name in sorted({earlier[o] for o in placed if o in earlier} - {*names}):
            fleet.set_stops(name, [stop for stop in fleet.stops(name) if stop not in placed])
        for name in dict.fromkeys([*search.drivers, *names]):
            driver = search.drivers.get(name)
            fleet.set_stops(name, order_ids(driver.ahead) if driver else ())
        if fleet.rules.loads_at_depot:
            horizon, plans = (
                ledger.clock.horizon,
                {d: d.ahead for d in map(fleet.driver, fleet.names)},
            )
            wait_fraction = max_wait_fraction(
                fleet.empty_day.vehicles, plans, fleet.now, horizon.length
            )
            if not ledger.clock.is_simulated:
                wait_fraction = round(wait_fraction * WAIT_STEPS) / WAIT_STEPS
            ledger.clock = ledger.clock._replace(
                horizon=horizon._replace(patience=wait_fraction), is_weighed=False
            )
        refusals = {entry.order: entry.reason for entry in search.rejected}
        self._watch_load(refusals)
        plans_now = self._stops()
        changed = (
            n for n in {*self._plans, *ledger.plans} if self._plans.get(n) != plans_now.get(n)
        )
        decision = Decision(
            time=fleet.now,
            known=len(ledger.orders),
            planned_distance=fleet.distance(),
            seconds=search.decisions[0].seconds,
            moves=sum(self._carriers.get(order, name) != name for order, name in placed.items()),
            plans={name: list(fleet.stops(name)) for name in sorted(changed)},
        )
        with ledger.as_consequence():
            ledger.add(ledger.decisions, decision)
        self._carriers, self._plans = self._carriers | placed, plans_now
        return refusals

    def _watch_load(self, refusals: Refusals) -> None:
        """Once the day is seen to be overloaded, its vehicles are no longer held."""
        fleet, ledger = self.fleet, self.fleet.ledger
        if ledger.clock.horizon.watches_load(fleet.empty_day, fleet.rules):
            rejected = sum(
                own.state == REJECTED or n in refusals for n, own in ledger.orders.items()
            )
            states = map(fleet.driver, fleet.names)
            horizon = ledger.clock.horizon.with_load(
                fleet.empty_day, states, fleet.now, len(ledger.orders), rejected
            )
            ledger.clock = ledger.clock._replace(horizon=horizon)

    def _nearby(self, names: list[str], new: Sequence[Order], around: Iterable[str]) -> list[str]:
        """Choose the vehicles for a search: all of them, unless the plan is large.

        Those in `around` come first. The rest are taken in turn from rankings by feasible detour
        and by any detour, until they have enough orders between them.
        """
        sizes = np.array([len(self.fleet.stops(name)) + PER_VEHICLE for name in names])
        wanted = NEARBY + MORE_FOR_EACH * len(new)
        if sizes.sum() <= max(WHOLE, wanted):
            return names
        gaps, own = Gaps(self.fleet, names), [names.index(n) for n in around if n in names]
        offers = list(map(gaps.offers, new))
        fitting = [offer.fitting_detour for offer in offers if offer.fitting_detour.min() < np.inf]
        detours = [*fitting, *(offer.any_detour for offer in offers)]
        detours += [gaps.detours(self.fleet.driver(names[k]).site) for k in own]
        turns = np.argsort(np.reshape(detours, (-1, len(names))), axis=1, kind="stable").T
        ranking = list(dict.fromkeys(chain(own, turns.ravel().tolist())))
        surely = len({*own, *turns[0, : len(fitting)].tolist()})
        count = max(int(np.searchsorted(np.cumsum(sizes[ranking]), wanted)) + 1, surely)
        return [names[k] for k in ranking[:count]]
