"""Judges a solution in VROOM's format on a day of `bench.generators.couriers`.

Only the order of each route's steps is read. The judge works out the times itself, and lets a break
be taken anywhere along a leg.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bench.judges.verdict import TOLERANCE, Verdict, not_listed_once, unknown_names


class Score(NamedTuple):
    """Scores compare as tuples, and lower is better."""

    unassigned_priority: int
    unassigned_tasks: int
    cost: float


@dataclass(frozen=True)
class Task:
    """A job or one end of a shipment, with the load that comes from the depot for it."""

    step: dict
    skills: frozenset
    priority: int
    load_change: np.ndarray
    load_from_depot: np.ndarray | int = 0


def judge(problem, solution):
    """A solution's `Score` and its violations."""
    tasks = _tasks(problem)
    vehicles = {vehicle["id"]: vehicle for vehicle in problem["vehicles"]}
    drivers = [route["vehicle"] for route in solution["routes"]]
    routes = [
        [_name(step) for step in route["steps"] if step["type"] not in ("start", "end")]
        for route in solution["routes"]
    ]
    unassigned = [_name(entry) for entry in solution["unassigned"]]
    listed = [name for route in routes for name in route if not _is_break(name)] + unassigned
    if unknown := unknown_names(tasks, listed) + unknown_names(vehicles, drivers):
        return Score(0, 0, math.nan), unknown

    violations = not_listed_once(tasks, listed)
    if len(set(drivers)) < len(drivers):
        violations.append("a vehicle has two routes")
    cost = 0.0
    for driver, route in zip(drivers, routes, strict=True):
        verdict = _route(problem["matrices"]["car"], vehicles[driver], route, tasks)
        cost += verdict.cost
        broken = [*verdict.violations, *_shipment_violations(problem["shipments"], route)]
        violations += [f"vehicle {driver} {violation}" for violation in broken]
    priority = sum(tasks[name].priority for name in unassigned)
    return Score(priority, len(unassigned), cost), violations


def _name(step):
    return f"{step['type']} {step['id']}"


def _is_break(name):
    return name.startswith("break ")


def _tasks(problem):
    """Every task by its name, such as "job 3" or "pickup 1001"."""

    def task(step, owner, *loads):
        return Task(step, frozenset(owner.get("skills", ())), owner.get("priority", 0), *loads)

    tasks = {}
    for job in problem["jobs"]:
        collected, delivered = (np.array(job.get(side, 0)) for side in ("pickup", "delivery"))
        tasks[f"job {job['id']}"] = task(job, job, collected - delivered, delivered)
    for shipment in problem["shipments"]:
        amount = np.array(shipment["amount"])
        for end, change in ("pickup", amount), ("delivery", -amount):
            tasks[f"{end} {shipment[end]['id']}"] = task(shipment[end], shipment, change)
    return tasks


def _shipment_violations(shipments, route):
    for shipment in shipments:
        ends = [f"{end} {shipment[end]['id']}" for end in ("pickup", "delivery")]
        if [name for name in route if name in ends] not in ([], ends):
            yield f"splits or reverses the shipment of {ends[0]}"


def _route(matrices, vehicle, route, tasks):
    """The cost and the violations of one vehicle's route, given as the names of its steps."""
    visits = [tasks[name] for name in route if not _is_break(name)]
    if not visits:
        return Verdict(math.nan, ["has a route with no task"])
    places = [visit.step["location_index"] for visit in visits]
    # A route that is open at one end gets a leg of no length there.
    places = [vehicle.get("start_index", places[0]), *places, vehicle.get("end_index", places[-1])]
    speed = vehicle.get("speed_factor", 1)
    legs = [matrices["durations"][a][b] / speed for a, b in pairwise(places)]
    metres = sum(matrices["distances"][a][b] for a, b in pairwise(places))

    violations = []
    used = {"max_tasks": len(visits), "max_distance": metres, "max_travel_time": sum(legs)}
    for limit, amount in used.items():
        if amount - TOLERANCE > vehicle.get(limit, math.inf):
            violations.append(f"exceeds its {limit}")
    if any(not visit.skills.issubset(vehicle.get("skills", ())) for visit in visits):
        violations.append("lacks a skill")
    if _is_overloaded(visits, vehicle["capacity"]):
        violations.append("is overloaded")
    breaks = {f"break {pause['id']}": pause for pause in vehicle.get("breaks", ())}
    if list(filter(_is_break, route)) == list(breaks):
        steps = [(name, breaks[name] if name in breaks else tasks[name].step) for name in route]
        violations += _time_violations(steps, legs, vehicle["time_window"])
    else:
        violations.append("does not take its breaks")
    rates = vehicle["costs"]
    return Verdict(rates["fixed"] + sum(legs) + rates["per_km"] * metres / 1000, violations)


def _is_overloaded(visits, capacity):
    load = sum(visit.load_from_depot for visit in visits)
    for change in [0, *(visit.load_change for visit in visits)]:
        load = load + change
        if np.any(load > np.array(capacity)):
            return True
    return False


def _time_violations(steps, legs, shift):
    """The first missed window, if there is one, when every step starts as early as it can."""
    now, legs = shift[0], iter(legs)
    still_to_drive = next(legs)
    for name, step in steps:
        ready = now if _is_break(name) else now + still_to_drive
        windows = step.get("time_windows", [(0, math.inf)])
        starts = [max(ready, opens) for opens, closes in windows if ready - TOLERANCE <= closes]
        if not starts:
            return [f"is late for {name}"]
        if _is_break(name):
            # The vehicle drives on until the break may begin.
            still_to_drive -= min(still_to_drive, min(starts) - now)
        else:
            still_to_drive = next(legs)
        now = min(starts) + step["service"]
    if now + still_to_drive - TOLERANCE > shift[1]:
        return ["is back late"]
    return []
