"""Judge a result by the instance and the rules alone, sharing no logic with the dispatcher."""

import math
from collections import Counter

from gpu_dvrp.checker.transfers import transfer_violations
from gpu_dvrp.checker.vehicle_day import VehicleCheck
from gpu_dvrp.model.adjusted import with_settings
from gpu_dvrp.model.day_rules import Rules
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.result import Result, Route
from gpu_dvrp.model.version import FIRST_READING

TIMES = "lateness", "overtime"


def check(instance: Instance, result: Result) -> list[str]:
    """Every rule that a result breaks, under the settings that it records."""
    if result.version in FIRST_READING and "as_first_read" in instance._source:
        instance = instance._source["as_first_read"](instance)
    instance = with_settings(instance, result.settings)
    rules = rules_of(instance, result)

    orders = {order.id: order for order in instance.orders}
    listed = Counter[str]()
    for stop in (stop for route in result.routes for stop in route.stops):
        listed[stop.order] += not stop.failed
    strangers = [name for name in listed if name not in orders]  # none that is set aside is visited
    listed.update(rejection.order for rejection in result.rejected)
    expected = dict.fromkeys([*orders, *instance._set_aside])
    strangers += [name for name in listed if name not in expected]
    unknown = [f"order {name} is not in the instance" for name in dict.fromkeys(strangers)]
    names = dict.fromkeys(route.vehicle for route in result.routes)
    vehicles = {name: vehicle for name in names if (vehicle := instance.vehicle(name))}
    unknown += [f"vehicle {name} is not in the fleet" for name in names if name not in vehicles]
    for transfer in result.transfers:
        if transfer.order not in orders:
            unknown.append(f"order {transfer.order} is not in the instance")
        if transfer.target is not None and not instance.vehicle(transfer.target):
            unknown.append(f"vehicle {transfer.target} is not in the fleet")
    if unknown:
        return unknown

    violations = [
        f"order {name} is listed {listed[name]} times" for name in expected if listed[name] != 1
    ]
    violations += [
        f"order {r.order} is rejected with no reason" for r in result.rejected if not r.reason
    ]
    violations += transfer_violations(orders, result)
    by_vehicle: dict[str, list[Route]] = {name: [] for name in vehicles}
    for route in sorted(result.routes, key=lambda route: route.back.arrive):
        by_vehicle[route.vehicle].append(route)
    cost = sum(orders[entry.order].prize or 0 for entry in result.rejected if entry.order in orders)
    distance = lateness = overtime = 0.0
    for name, routes in by_vehicle.items():
        vehicle_check = VehicleCheck(
            instance, rules, orders, vehicles[name], routes, result.seed, result.transfers
        )
        violations += [f"vehicle {name} {violation}" for violation in vehicle_check.violations()]
        distance, cost = distance + vehicle_check.distance, cost + vehicle_check.cost()
        lateness += sum(time for _, time in vehicle_check.lateness())
        overtime += vehicle_check.overtime()

    totals = {
        "distance": (distance, result.distance),
        "number of vehicles": (len(vehicles), result.vehicles),
        "fixed cost": (sum(vehicle.fixed_cost for vehicle in vehicles.values()), result.fixed_cost),
        "cost": (cost, cost if result.cost is None else result.cost),
        "lateness": (lateness, result.lateness),
        "overtime": (overtime, result.overtime),
    }
    for name, (true, stated) in totals.items():
        if not math.isclose(true, stated, rel_tol=1e-6, abs_tol=1e-6 if name in TIMES else 1e-9):
            violations.append(f"the {name} is {true:.10g}, but the result says {stated:.10g}")
    return violations


def rules_of(instance: Instance, result: Result) -> Rules:
    """The day's rules as a result records them. With no slices, reveals still bind."""
    settings = result.settings
    slices = settings.get("slices") or (instance.slices and "events")
    rules = Rules(
        slices=None if settings.get("static") else slices,
        cutoff=settings.get("cutoff", instance.cutoff),
        commit="arrival" if settings.get("commit") == "arrival" else "late",
        loading=settings.get("loading", "anywhere"),
        travel_noise=settings.get("travel_noise", 0.0),
    )
    rules.require_fit(instance)
    return rules
