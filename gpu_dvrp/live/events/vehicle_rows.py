"""Add a vehicle's row to the fleet, or change the row of a type or of one of its vehicles."""

import math
from dataclasses import fields, replace
from typing import Any

from gpu_dvrp.formats import native
from gpu_dvrp.live.events.visits import require_room
from gpu_dvrp.live.tracking.fleet_state import FleetState
from gpu_dvrp.live.tracking.records import FAILED
from gpu_dvrp.live.tracking.vehicle_types import row_of
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.vehicle import Vehicle
from gpu_dvrp.schedule.route import Schedule
from gpu_dvrp.schedule.violations import Violated, cargo_violations
from gpu_dvrp.travel.roads import RATES

Values = dict[str, Any]  # by field, where None asks for the default


def enter_row(fleet: FleetState, name: str, values: Values) -> list[str]:
    """Add or change a row, and return the vehicles in use that it has changed."""
    if unknown := values.keys() - {field.name for field in fields(Vehicle)}:
        raise InputError(f'a vehicle in an event cannot have its own "{min(unknown)}"')
    types = {own.id: own for own in fleet.empty_day.vehicles}
    if name in types:
        singles = {key: own for key, own in fleet.ledger.added.items() if own.id == name != key}
        return _change(fleet, {name: types[name], **singles}, values)
    if own := row_of(fleet.empty_day, fleet.ledger, name):
        if values.get("count") not in (None, 1):
            raise InputError(f"{name} is one vehicle, so it has no count")
        return _change(fleet, {name: own}, {k: v for k, v in values.items() if k != "count"})
    _add(fleet, name, {key: value for key, value in values.items() if value is not None})
    return []


def _add(fleet: FleetState, name: str, values: Values) -> None:
    """A new vehicle has the fleet's depot and closing time, unless it names its own."""
    known = fleet.empty_day
    if not values.keys() & {"x", "y", "place"}:
        if len({own.site for own in known.vehicles}) > 1:
            raise InputError(f"there are several depots; give the position of {name}'s")
        values |= {key: getattr(known.vehicles[0], key) for key in ("x", "y", "place")}
    if "capacity" not in values and all(own.capacity < math.inf for own in known.vehicles):
        raise InputError(f"vehicle {name} needs a capacity, as the others have")
    usual = {"id": name, "opens": fleet.now, "closes": max(known.end, fleet.now)}
    if known.travel._roads and not values.keys() & {*RATES}:  # it is paid for as the others are
        usual |= {rate: getattr(known.vehicles[0], rate) for rate in RATES}
    row = fleet.ledger.added[name] = native.build(Vehicle, usual | values)
    fleet.vehicle_type(row.name(1))  # the whole fleet is checked as it is put together


def _change(fleet: FleetState, rows: dict[str, Vehicle], values: Values) -> list[str]:
    ledger = fleet.ledger
    names = [name for name in _in_use(fleet) if {name, fleet.vehicle_type(name).id} & rows.keys()]
    for name in names:
        if "closes" in values and not fleet.out(name):
            ledger.duties[name] = None  # an earlier `end` is overruled
    changed = {key: new for key, row in rows.items() if (new := _with(row, values)) != row}
    if not changed:
        return []
    before = {name: (fleet.vehicle_type(name), _violated(fleet, name)) for name in names}
    for key, row in changed.items():
        replace(fleet.empty_day, vehicles=[row])  # which checks its places and its profile
        ledger.added[key] = row
    for name, (row, violated) in before.items():
        if not fleet.empty_day.vehicle(name):
            raise InputError(f"vehicle {name} is in use, and this count leaves it out")
        _require_same_start(fleet, name, row)
        _require_goods_fit(fleet, name)
        _shed_stops(fleet, name, violated)
    return [name for name in names if not fleet.out(name)]


def _with(row: Vehicle, values: Values) -> Vehicle:
    merged = {k: v for k, v in values.items() if v is not None}
    merged |= {k: v for k, v in native.describe(row).items() if k not in values}
    changed: Vehicle = native.build(Vehicle, merged | {"id": row.id})
    return changed


def _in_use(fleet: FleetState) -> list[str]:
    index, ledger = fleet.index, fleet.ledger
    names = {*fleet.names, *ledger.set_apart(), *ledger.reporting, *ledger.rests}
    names |= {name for name, records in index.of_vehicle.items() if records}
    return sorted(name for name in names if fleet.empty_day.vehicle(name))


def _require_same_start(fleet: FleetState, name: str, before: Vehicle) -> None:
    row, visits = fleet.vehicle_type(name), fleet.visits(name)
    if visits and row.start_site != before.start_site:
        raise InputError(f"vehicle {name} has set off, so its depot stays; it may end elsewhere")
    if visits and row.opens > before.opens and row.opens >= visits[0].end:
        raise InputError(f"vehicle {name} has set off, so its shift cannot open later")


def _require_goods_fit(fleet: FleetState, name: str) -> None:
    """Refuse a row with which a vehicle could not carry the goods that it has or had on board."""
    row, state, orders = fleet.vehicle_type(name), fleet.past(name).state, fleet.ledger.orders
    held = [stop for stop in fleet.stops(name) if stop and fleet.holder(stop)]
    served = [v.order for v in fleet.visits(name) if v.order and v.state != FAILED]
    for order in (*served, *held):
        if not row.may_serve(orders[order].order, name):
            raise InputError(f"vehicle {name} has taken order {order}, and could not serve it")
    require_room(fleet, name)
    violations = cargo_violations(state, [*(orders[stop].order for stop in held), None])
    if state.frozen or any(own.kind is Violated.CAPACITY for own in violations):
        raise InputError(f"vehicle {name} would have no room for the goods on board")


def _violated(fleet: FleetState, name: str) -> set[tuple[Violated, str | None]]:
    violations = Schedule.of(fleet.driver(name)).violations
    return {(own.kind, own.order.id if own.order else None) for own in violations}


def _shed_stops(fleet: FleetState, name: str, before: set[tuple[Violated, str | None]]) -> None:
    """Take stops off a plan until it breaks no more rules than before. They are placed anew."""
    while broken := _violated(fleet, name) - before:
        loose = [stop for stop in fleet.stops(name) if stop and not fleet.holder(stop)]
        if not loose:
            return
        blamed = [stop for stop in loose if any(order == stop for _, order in broken)]
        order = fleet.ledger.orders[blamed[0] if blamed else loose[-1]].order
        halves = order.id, order.partner or order.id
        fleet.set_stops(name, [stop for stop in fleet.stops(name) if stop not in halves])
