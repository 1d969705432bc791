"""After the facts have changed, make the plan fit them again. No accepted order is lost."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import groupby

import numpy as np

from gpu_dvrp.live.replanning.insertion_gaps import Gaps
from gpu_dvrp.live.replanning.planner import Placer, Refusals
from gpu_dvrp.live.tracking.fleet_state import Roster
from gpu_dvrp.live.tracking.loading import keep_loads, note_loads
from gpu_dvrp.live.tracking.records import ACCEPTED, REJECTED, Ticket
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.result import UNSERVED
from gpu_dvrp.schedule.cargo import misfit
from gpu_dvrp.schedule.state import Driver, Leg, exceeds
from gpu_dvrp.schedule.violations import NO_BREAK, fault

MOST_RESCUES = 16  # late orders that are looked at for one event


def tidy(roster: Roster) -> None:
    """Take out of the plans what is not open, or no longer fits on its vehicle."""
    note_loads(roster)
    ledger, still_open = roster.ledger, roster.open_orders()
    moved = {visit.vehicle for visit in ledger.visits.values()} | ledger.positions.keys()
    for name in [*roster.names, *sorted(moved - ledger.plans.keys())]:
        stops = [s for s in roster.stops(name) if s is None or s in still_open]
        if roster.out(name) or not roster.fleet.vehicle(name):
            stops = []
        roster.set_stops(name, stops)
        if stops:
            roster.set_stops(name, _loadable(roster, name))
    keep_loads(roster)


def _loadable(roster: Roster, name: str) -> list[str | None]:
    driver, stops = roster.driver(name), list[str | None]()
    kind, load = driver.kind, driver.load
    if not driver.is_plain_with(leg.order for leg in driver.ahead):
        return _without_misfits(roster, driver)
    for leg in list(driver.ahead)[:-1]:
        if not leg.order:
            if kind.reload is not None:
                stops, load = [*stops, None], 0.0
            continue
        pin = roster.ledger.tickets[leg.order.id].pin
        if driver.retired or pin not in (None, name) or exceeds(leg.order.demand, kind.capacity):
            continue
        if exceeds(load + leg.order.demand, kind.capacity):
            if kind.reload is None:
                continue
            stops, load = [*stops, None], 0.0
        stops.append(leg.order.id)
        load += leg.order.demand
    return stops


def _without_misfits(roster: Roster, driver: Driver) -> list[str | None]:
    def may_stay(order: Order | None) -> bool:
        if not order:
            return driver.kind.reload is not None
        return not driver.retired and roster.ledger.tickets[order.id].pin in (None, driver.name)

    stops = list(filter(may_stay, [leg.order for leg in driver.ahead][:-1]))
    while found := misfit(driver, stops):
        stops = _without(stops, found.order)
    return [None if stop is None else stop.id for stop in stops]


def _without(stops: Sequence[Order | None], order: Order) -> list[Order | None]:
    return [stop for stop in stops if not (stop and stop.id in (order.id, order.partner))]


def rehouse(placer: Placer, cause: str, around: Sequence[str] = ()) -> None:
    """Place the accepted orders that have no vehicle, and improve the plan around some vehicles."""
    roster, tickets = placer.roster, placer.roster.ledger.tickets
    tidy(roster)
    homeless = _by_age(tickets[name] for name in roster.open_orders() - roster.carriers().keys())
    if not (homeless or around):
        return
    refusals = _place(placer, homeless, around)
    # A broken promise is better than no visit. The ticket keeps it, so the order is listed as late.
    promised = [tickets[name] for name in refusals if tickets[name].promise]
    if promised:
        again = _place(placer, [ticket._replace(promise=None) for ticket in promised])
        refusals = {n: why for n, why in refusals.items() if n not in roster.carriers()} | again
    with roster.ledger.as_consequence():
        for name, why in refusals.items():
            reason = f"{tickets[name].reason.partition('; ')[0] or cause}; {why}"
            tickets[name] = tickets[name]._replace(state=UNSERVED, reason=reason)
        for ticket in homeless:
            if ticket.order.id not in refusals:
                tickets[ticket.order.id] = ticket._replace(reason="")


def reopen_unserved(roster: Roster) -> None:
    """For when there may be room again. Those that still find none keep their first cause."""
    tickets = roster.ledger.tickets
    with roster.ledger.as_consequence():
        for name in [n for n, t in tickets.items() if t.state == UNSERVED and not t.given_up]:
            tickets[name] = tickets[name]._replace(state=ACCEPTED)


def admit(placer: Placer, orders: Sequence[Order]) -> None:
    """Make orders known, and accept or reject them."""
    roster, ledger = placer.roster, placer.roster.ledger
    first = max((ticket.number for ticket in ledger.tickets.values()), default=-1) + 1
    ledger.clock = ledger.clock._replace(
        horizon=ledger.clock.horizon.knowing(roster.instance, orders)
    )
    for number, order in enumerate(orders, first):
        ledger.tickets[order.id] = Ticket(order, number, known_at=roster.now)
    for name, reason in placer.place(orders).items():
        ledger.tickets[name] = ledger.tickets[name]._replace(state=REJECTED, reason=reason)


def _place(placer: Placer, tickets: list[Ticket], around: Sequence[str] = ()) -> Refusals:
    refusals: Refusals = {}
    pinned = sorted((t for t in tickets if t.pin), key=lambda ticket: str(ticket.pin))
    for name, own in groupby(pinned, lambda ticket: str(ticket.pin)):
        orders = [ticket.wanted() for ticket in own]
        if out := placer.roster.out(name):
            refusals |= {order.id: f"it is pinned to {name}, which {out}" for order in orders}
        else:
            refused = placer.place_on(name, orders)
            refusals |= dict.fromkeys(refused, f"it is pinned to {name}, which has no room or time")
    free = [ticket.wanted() for ticket in tickets if not ticket.pin]
    return refusals | placer.place(free, around) if free or around else refusals


def late_orders(roster: Roster) -> dict[str, str]:
    """The vehicles of the open orders that are late, or that make a vehicle's day too long."""
    return {
        order: driver.name
        for driver in map(roster.driver, roster.names)
        for order in roster.kept(("late", driver.name), driver, partial(_late_on, driver))
    }


def rescue(placer: Placer, late_before: Iterable[str]) -> None:
    """Save late orders by another sequence, or by a vehicle that is on time or much sooner."""
    roster = placer.roster
    late = _late_and_movable(roster)
    for name in dict.fromkeys(late[order] for order in sorted(late.keys() - set(late_before))):
        orders = overflow(roster, roster.driver(name))
        if orders and all(order.closes >= roster.now for order in orders):
            placer.place_on(name, orders, all_or_none=True)
    offered: set[str] = set()
    for fewest in (True, False):  # first those without which the others would be on time
        late = _late_and_movable(roster)
        names = list(dict.fromkeys(late.values()))
        if fewest:
            culprits = {o.id for name in names for o in overflow(roster, roster.driver(name))}
            late = {order: name for order, name in late.items() if order in culprits}
        movable = [o for o in late if o not in offered and not roster.ledger.tickets[o].pin]
        if len(movable) > MOST_RESCUES:  # each gets its turn, even behind hopeless ones
            movable = np.roll(movable, len(roster.ledger.decisions))[:MOST_RESCUES].tolist()
        offered.update(movable)
        if movable and (orders := list(_savable(placer, {o: late[o] for o in movable}))):
            placer.place(orders, without={late[order.id] for order in orders})


def _late_and_movable(roster: Roster) -> dict[str, str]:
    return {
        o: name for o, name in late_orders(roster).items() if not roster.ledger.tickets[o].aboard
    }


def overflow(roster: Roster, driver: Driver) -> list[Order]:
    """The orders that have to go, for the others to keep their sequence and break no rule."""

    def make() -> list[Order]:
        kept, dropped = [leg.order for leg in driver.ahead][:-1], []
        while any(kept) and (late := _late_on(driver, roster.timed(driver, kept))):
            [order] = (stop for stop in kept if stop and stop.id == late[0])
            kept = _without(kept, order)
            dropped.append(order)
        return dropped

    return roster.kept(("overflow", driver.name), driver, make)


def _late_on(driver: Driver, legs: Sequence[Leg] | None = None) -> list[str]:
    """After those that miss their windows come all others, last first, if the day is too long."""
    legs = list(driver.ahead) if legs is None else legs
    if len(legs) < 2 or not fault(driver, legs):
        return []
    late = [leg.order.id for leg in legs if leg.order and exceeds(leg.start, leg.order.closes)]
    rest = [leg._replace(start=-np.inf) if leg.order else leg for leg in legs]
    if fault(driver, rest) not in (None, NO_BREAK):
        late += [leg.order.id for leg in legs[::-1] if leg.order and leg.order.id not in late]
    return late


def _savable(placer: Placer, late: dict[str, str]) -> Iterator[Order]:
    """Each with its own window if another vehicle can keep it, or else with half the wait."""
    roster = placer.roster
    gaps = Gaps.with_spares(roster, placer.in_service(), roster.ledger.tickets[min(late)].order)
    for name, vehicle in late.items():
        leg = next(
            leg for leg in roster.driver(vehicle).ahead if leg.order and leg.order.id == name
        )
        assert leg.order
        others = np.array([other != vehicle for other in gaps.names], bool)
        sooner = max(leg.order.closes, (roster.now + leg.start) / 2)
        for closes in dict.fromkeys([leg.order.closes, sooner]):
            order = leg.order.within(leg.order.opens, closes)
            if closes >= roster.now and (gaps.offers(order).fitting_detour[others] < np.inf).any():
                yield order
                break


def _by_age(tickets: Iterable[Ticket]) -> list[Ticket]:
    return sorted(tickets, key=lambda ticket: ticket.number)
