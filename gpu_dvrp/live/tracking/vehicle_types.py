"""The fleet of a live day, with the vehicles and shifts that events have added or changed."""

from dataclasses import replace

from gpu_dvrp.live.tracking.ledger import Ledger
from gpu_dvrp.model.adjusted import with_balance
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.vehicle import Vehicle


def fleet_of(instance: Instance, ledger: Ledger, balance: float) -> Instance:
    """The day with the vehicles that were added, and no orders."""
    added = [ledger.added[name] for name in sorted(ledger.added)]
    day = replace(instance, orders=[], vehicles=[*instance.vehicles, *added], _history=())
    return with_balance(day, balance)


def type_of(fleet: Instance, ledger: Ledger, name: str) -> Vehicle | None:
    """One vehicle's type, with its own end of shift. None if there is no such vehicle."""
    own, duty = fleet.vehicle(name), ledger.duties.get(name)
    return own.ending_at(max(duty.until, own.opens)) if own and duty else own
