"""Judge a result by the instance and the rules alone, sharing no logic with the dispatcher."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gpu_dvrp.day.rules import Rules
from gpu_dvrp.model.instance import Instance, Order, Vehicle
from gpu_dvrp.model.result import Result, Route


def check(instance: Instance, result: Result) -> list[str]:
    """Every rule that a result breaks, under the settings that it records."""
    instance = with_rounding(instance, result.settings.get("round"))
    rules = rules_of(instance, result)

    orders = {order.id: order for order in instance.orders}
    listed = Counter[str]()
    for stop in (stop for route in result.routes for stop in route.stops):
        listed[stop.order] += not stop.failed
    listed.update(rejection.order for rejection in result.rejected)
    strangers = [f"order {name} is not in the instance" for name in listed if name not in orders]
    names = dict.fromkeys(route.vehicle for route in result.routes)
    kinds = {name: kind for name in names if (kind := instance.vehicle(name))}
    strangers += [f"vehicle {name} is not in the fleet" for name in names if name not in kinds]
    if strangers:
        return strangers

    faults = [
        f"order {name} is listed {listed[name]} times" for name in orders if listed[name] != 1
    ]
    faults += [
        f"order {r.order} is rejected with no reason" for r in result.rejected if not r.reason
    ]
    back_at: dict[str, float] = {}
    distance = 0.0
    for route in sorted(result.routes, key=lambda route: route.back.arrive):
        kind, visits = kinds[route.vehicle], [orders[stop.order] for stop in route.stops]
        path = np.array([thing.site for thing in (kind, *visits, kind)])
        lengths, durations = instance.travel.between(path[:-1], path[1:])
        distance += lengths.sum()
        free = kind.opens
        if route.vehicle in back_at:
            free = back_at[route.vehicle] + (kind.reload or 0)
            if kind.reload is None:
                faults.append(f"vehicle {route.vehicle} makes several trips but may not reload")
        known = [rules.known_from(instance, order) for order in visits]
        broken = _trip_faults(route, kind, visits, durations.tolist(), known, free)
        faults += [f"vehicle {route.vehicle} {fault}" for fault in broken]
        back_at[route.vehicle] = route.back.arrive

    totals = {
        "distance": (distance, result.distance),
        "number of vehicles": (len(kinds), result.vehicles),
        "fixed cost": (sum(kind.fixed_cost for kind in kinds.values()), result.fixed_cost),
    }
    for name, (true, stated) in totals.items():
        if not math.isclose(true, stated, rel_tol=1e-6, abs_tol=1e-9):
            faults.append(f"the {name} is {true:.10g}, but the result says {stated:.10g}")
    return faults


def rules_of(instance: Instance, result: Result) -> Rules:
    """Where a result names no slices, no order may be acted on before its reveal."""
    settings = result.settings
    slices = settings.get("slices") or (instance.slices and "events")
    rules = Rules(
        None if settings.get("static") else slices, settings.get("cutoff", instance.cutoff)
    )
    rules.require_fit(instance)
    return rules


def with_rounding(instance: Instance, rounding: str | None) -> Instance:
    if rounding is None or rounding == instance.travel.rounding:
        return instance
    return replace(instance, travel=replace(instance.travel, rounding=str(rounding)))


def _over(value: float, limit: float) -> bool:
    return not value <= limit + 1e-6 + 1e-12 * abs(limit)


def _trip_faults(
    route: Route,
    kind: Vehicle,
    visits: list[Order],
    durations: list[float],
    known: list[float],
    free: float,
) -> Iterator[str]:
    for stop, order, duration, known_from in zip(
        route.stops, visits, durations, known, strict=False
    ):
        rules = {
            "leaves before it is free": _over(free, stop.depart),
            "leaves before the order is known": _over(known_from, stop.depart),
            "travels too fast": _over(stop.depart + duration, stop.arrive),
            "starts too early": _over(max(stop.arrive, order.opens), stop.start),
            "is late": _over(stop.start, order.closes),
        }
        yield from (f"{rule} (order {order.id})" for rule, broken in rules.items() if broken)
        free = stop.start + order.service * (not stop.failed)
    served = [order for stop, order in zip(route.stops, visits, strict=True) if not stop.failed]
    load = sum(order.demand for order in served)
    busy = sum(durations) + sum(order.service for order in served)
    rules = {
        "leaves for the depot before it is free": _over(free, route.back.depart),
        "travels home too fast": _over(route.back.depart + durations[-1], route.back.arrive),
        "is back after closing time": _over(route.back.arrive, kind.closes),
        f"carries {load:g} of {kind.capacity:g}": _over(load, kind.capacity),
        f"works {busy:g} of {kind.max_duration:g}": _over(busy, kind.max_duration),
    }
    yield from (rule for rule, broken in rules.items() if broken)
