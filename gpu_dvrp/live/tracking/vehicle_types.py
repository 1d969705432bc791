"""The fleet of a live day, with the vehicles and shifts that events have added or changed.

The ledger holds a type's row under its id. It holds the row of one vehicle of a type under that
vehicle's name, and this row keeps the type's id.
"""

from collections.abc import Iterable
from dataclasses import replace

from gpu_dvrp.live.tracking.ledger import Ledger
from gpu_dvrp.model.adjusted import with_balance
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.vehicle import Vehicle


def fleet_of(instance: Instance, ledger: Ledger, balance: float) -> Instance:
    """The day with the types that were added or changed, and no orders."""
    types = {own.id: own for own in instance.vehicles}
    types |= {name: row for name in sorted(ledger.added) if (row := ledger.added[name]).id == name}
    day = replace(instance, orders=[], vehicles=[*types.values()], _history=())
    return with_balance(day, balance)


def row_of(fleet: Instance, ledger: Ledger, name: str) -> Vehicle | None:
    """One vehicle's own row, or else its type's. None if there is no such vehicle."""
    usual, own = fleet.vehicle(name), ledger.added.get(name)
    return own if usual and own and own.id != name else usual


def type_of(fleet: Instance, ledger: Ledger, name: str) -> Vehicle | None:
    """The same with any early end of its shift."""
    own, duty = row_of(fleet, ledger, name), ledger.duties.get(name)
    if own and duty and duty.until < own.closes:
        return own.ending_at(max(duty.until, own.opens))
    return own


def with_own_rows(day: Instance, ledger: Ledger) -> Instance:
    """The day in which each type with a changed vehicle is listed vehicle by vehicle."""
    changed = {row.id for name, row in ledger.added.items() if row.id != name}
    if not changed:
        return day
    asked = (name for order in day.orders for name in order.vehicles or ())
    known = {*ledger.plans, *ledger.added, *asked}
    names = {own.id: _names(own, known) for own in day.vehicles if own.id in changed}
    vehicles = [own for own in day.vehicles if own.id not in changed]
    for name in (name for own in names.values() for name in own):
        if row := row_of(day, ledger, name):
            vehicles.append(replace(row, id=name, count=1))
    orders = [
        replace(order, vehicles=tuple(n for own in order.vehicles for n in names.get(own, [own])))
        if order.vehicles
        else order
        for order in day.orders
    ]
    return replace(day, vehicles=vehicles, orders=orders)


def _names(own: Vehicle, known: Iterable[str]) -> list[str]:
    """The names of a type's vehicles; of a type with no count, those that are known."""
    if own.count:
        return [own.name(number) for number in range(1, own.count + 1)]
    fleet = Instance([], [Vehicle(own.id, 0, 0, count=None)])
    return sorted(filter(fleet.vehicle, known))
