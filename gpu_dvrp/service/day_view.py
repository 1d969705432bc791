"""A snapshot of a live day for its readers. Nothing in it changes once it is made."""

import json
import math
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import Any

from gpu_dvrp.live import replies
from gpu_dvrp.live.iso_times import add_iso_times
from gpu_dvrp.live.tracking import loading
from gpu_dvrp.live.tracking.fleet_state import FleetState
from gpu_dvrp.live.tracking.records import FAILED, REJECTED, REPORTED, OrderState, Visit
from gpu_dvrp.model.result import ASSUMED, DONE, UNSERVED
from gpu_dvrp.model.travel import Point, Site
from gpu_dvrp.schedule.state import VehicleState

Entry = dict[str, Any]
PLANNED, UNDER_WAY = "planned", "under way"
ORDER_KEYS = "order status vehicle arrival reason x y opens closes demand service pin".split()


@dataclass(frozen=True)
class ServedVehicle:
    entry: Entry
    orders: dict[str, Entry]  # those that it has served or is to serve
    profile: str | None
    path: list[Point]  # its depot and its stops

    @cached_property
    def entry_json(self) -> str:
        return json.dumps(self.entry)

    @cached_property
    def orders_json(self) -> dict[str, str]:
        return _each_as_json(self.orders)


@dataclass(frozen=True)
class ServedDay:
    summary: Entry  # the plan without its vehicles and orders
    vehicles: dict[str, ServedVehicle]
    unplanned: dict[str, Entry]  # the unserved and the rejected orders

    @cached_property
    def orders(self) -> dict[str, Entry]:
        planned = {name: o for own in self.vehicles.values() for name, o in own.orders.items()}
        return planned | self.unplanned

    @cached_property
    def plan_json(self) -> bytes:
        """Joined from the vehicles' own texts, since few of them change from view to view."""
        texts = {n: text for own in self.vehicles.values() for n, text in own.orders_json.items()}
        texts |= _each_as_json(self.unplanned)
        vehicles = ", ".join(own.entry_json for own in self.vehicles.values())
        orders = ", ".join(texts[name] for name in sorted(texts))
        summary = json.dumps(self.summary).removesuffix("}")
        return f'{summary}, "vehicles": [{vehicles}], "orders": [{orders}]}}'.encode()

    def facts(self, *keys: str) -> Entry:
        return {key: self.summary[key] for key in keys if key in self.summary}


class DayViewer:
    """Makes the views of a day. What it shows of a vehicle is reused until the vehicle changes."""

    def __init__(self, fleet: FleetState) -> None:
        self._fleet = fleet
        self._kept: dict[str, tuple[VehicleState, Any, ServedVehicle]] = {}

    def view(self, version: int, last_event: Entry | None) -> ServedDay:
        fleet, day = self._fleet, self._fleet.instance
        vehicles = {name: self._vehicle(name) for name in self._names()}
        summary = {"ok": True, "time": fleet.now, "late": replies.late(fleet)}
        summary |= replies.plan(fleet, [own.entry for own in vehicles.values()])
        del summary["vehicles"]
        if fleet.rules.loads_at_depot:
            summary |= loading.at_the_depot(fleet)
        add_iso_times(summary, fleet.ledger.clock)
        summary |= {"geographic": day.travel.geographic, "clock": day.clock, "version": version}
        summary["last_event"] = last_event and _in_brief(last_event)
        return ServedDay(summary, vehicles, self._unplanned())

    def _names(self) -> list[str]:
        """Every vehicle, type by type. A type with no count has those in use and one spare."""
        fleet, names = self._fleet, list[str]()
        known = {*fleet.names, *fleet.ledger.set_apart(), *fleet.ledger.reporting}
        for own in fleet.empty_day.vehicles:
            if own.count:
                names += map(own.name, range(1, own.count + 1))
                continue
            used = [name for name in known if fleet.empty_day.vehicle(name) is own]
            spare = next(name for name in map(own.name, count(1)) if name not in known)
            names += sorted([*used, spare], key=lambda name: (len(name), name))
        return names

    def _unplanned(self) -> dict[str, Entry]:
        fleet, orders = self._fleet, dict[str, Entry]()
        for name, reason in fleet.set_aside().items():
            known = {"order": name, "status": REJECTED, "reason": reason, "extra": {}}
            orders[name] = dict.fromkeys(ORDER_KEYS) | known
        for status in REJECTED, UNSERVED:
            for name in fleet.index.in_state[status]:
                orders[name] = self._order(fleet.ledger.orders[name], status)
        return orders

    def _vehicle(self, name: str) -> ServedVehicle:
        fleet, clock = self._fleet, self._fleet.ledger.clock
        driver = fleet.driver(name)
        sources = sum(map(self._is_over, fleet.visits(name))), clock.date, clock.zone
        kept = self._kept.get(name)
        if not (kept and kept[0] is driver and kept[1] == sources):
            kept = self._kept[name] = driver, sources, self._described(driver)
        return kept[2]

    def _described(self, driver: VehicleState) -> ServedVehicle:
        fleet, name, own = self._fleet, driver.name, driver.vehicle_type
        entry, orders = replies.vehicle_plan(fleet, name), dict[str, Entry]()
        if name not in fleet.ledger.plans:
            entry["planned"] = []
        add_iso_times({"vehicles": [entry]}, fleet.ledger.clock)
        stops = [(v.site, self._status(v)) for v in fleet.visits(name)]
        stops += [(leg.target(own), PLANNED) for leg in driver.ahead]
        path = [own.site[:2]]
        for stop, (site, status) in zip(entry["committed"] + entry["planned"], stops, strict=False):
            state = fleet.ledger.orders.get(stop["order"])
            window = state.order if state else own
            added = self._position(site) | _window(window.opens, window.closes)
            added["done"] = status in REPORTED
            stop |= {f"order_{key}": stop[key] for key in added if key in stop} | added
            path.append(site[:2])
            if state and status != FAILED:
                orders[state.id] = self._order(state, status, name, stop["start"])
        fix = fleet.index.trails[name].latest()
        entry |= _window(own.opens, own.closes) | {"out": fleet.out(name) or None}
        entry["depot"] = self._position(own.site)
        entry["position"] = fix and self._position(fix.site) | {"time": fix.time}
        return ServedVehicle(entry, orders, own.profile, path)

    def _is_over(self, visit: Visit) -> bool:
        return visit.state in REPORTED or (visit.state == ASSUMED and visit.end <= self._fleet.now)

    def _status(self, visit: Visit) -> str:
        if visit.state == FAILED:
            return FAILED
        return DONE if self._is_over(visit) else UNDER_WAY

    def _order(
        self, state: OrderState, status: str, vehicle: str | None = None, start: float | None = None
    ) -> Entry:
        order, times = state.order, Entry()
        if start is not None:
            times["arrival"] = start
        if state.promise:
            times["promise"] = _window(*state.promise)
        add_iso_times(times, self._fleet.ledger.clock)
        return {
            "order": order.id,
            "status": status,
            "vehicle": vehicle,
            "arrival": None,
            **times,
            "reason": state.reason or None,
            **self._position(order.site),
            **_window(order.opens, order.closes),
            "demand": order.demand,
            "service": order.service,
            "pin": state.pin,
            "extra": dict(order.extra),
        }

    def _position(self, site: Site) -> Entry:
        day = self._fleet.instance
        x, y = site[:2] if day.has_positions else (None, None)
        return {"x": x, "y": y} | ({"lat": y, "lon": x} if day.travel.geographic else {})


def _each_as_json(entries: dict[str, Entry]) -> dict[str, str]:
    return {name: json.dumps(entry) for name, entry in entries.items()}


def _window(opens: float, closes: float) -> Entry:
    ends = {"opens": opens, "closes": closes}
    return {key: time if math.isfinite(time) else None for key, time in ends.items()}


def _in_brief(event: Entry) -> Entry:
    """An event's kind and id, and the names of its order and vehicle."""
    brief: Entry = {key: event[key] for key in ("event", "id") if key in event}
    for key in "order", "vehicle":
        value = event.get(key)
        if (name := value.get("id") if isinstance(value, dict) else value) is not None:
            brief[key] = str(name)
    return brief
