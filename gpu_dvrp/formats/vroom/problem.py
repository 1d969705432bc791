"""VROOM's JSON problem. Times stay in seconds; distances are the matrices', or kilometres."""

import math
from collections import Counter
from collections.abc import Collection, Iterator
from typing import Any

from gpu_dvrp.formats.tables.matrices.movement import USUAL_KMH
from gpu_dvrp.formats.vroom import steps
from gpu_dvrp.formats.vroom.ids import DELIVERY, JOB, PICKUP
from gpu_dvrp.formats.vroom.sites import with_shared_sites
from gpu_dvrp.formats.vroom.values import JsonObject
from gpu_dvrp.model import limits
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import log
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.travel import Travel
from gpu_dvrp.model.validation import as_number
from gpu_dvrp.model.vehicle import Break, Vehicle
from gpu_dvrp.travel.roads import road_travel

HOUR, USUAL_PROFILE = 3600, "car"
LISTED = 20  # unknown keys
SLOWEST, FASTEST = 1e-3, 5  # speed factors: a Vehicle refuses less, and VROOM more
PROBLEM = "vehicles jobs shipments matrices matrix options description".split()
STEP = "id description location location_index time_windows".split()
STEP += "setup service setup_per_type service_per_type".split()
JOBS = [*STEP, *"delivery pickup amount skills priority".split()]
SHIPMENT = "pickup delivery amount skills priority".split()
VEHICLE = (
    "id profile description start start_index end end_index capacity costs skills type time_window"
    " breaks speed_factor max_tasks max_travel_time max_distance steps"
).split()
COSTS = "fixed per_hour per_task_hour per_km".split()
BREAK = "id time_windows service description max_load".split()


def is_problem(data: Any) -> bool:
    return (
        isinstance(data, dict)
        and "format" not in data
        and bool(data.keys() & {"jobs", "shipments"})
    )


def from_dict(
    data: dict[str, Any], name: str, kmh: float | None, as_released: bool = False, roads: Any = None
) -> Instance:
    """Read a problem as VROOM 1.15 does, or with `as_released` as versions 0.1.0 and 0.2.0 did.

    Those delivered an `amount` beside a `pickup`, took speed factors unrounded and diagonals as 0,
    told apart the positions at one index, charged nothing for breaks, and refused `steps`.
    The `roads` of `read` are used unless the problem has matrices.
    """
    return _Problem(JsonObject(data, "the problem", PROBLEM), kmh, as_released, roads).instance(
        name
    )


class _Problem:
    def __init__(
        self, problem: JsonObject, kmh: float | None, as_released: bool, roads: Any
    ) -> None:
        self._as_released = as_released
        self._problem, self._unknown = problem, dict.fromkeys(problem.unknown, problem.what)
        limits.require_at_most(len(problem.entries("vehicles")), limits.VEHICLES, "vehicles")
        self._fleet = [
            self._object(entry, "vehicle", VEHICLE) for entry in problem.entries("vehicles")
        ]
        if not self._fleet:
            raise InputError('the problem has no "vehicles"')
        self._kinds = len(self._fleet[0].entries("capacity"))
        self._is_timed = any("time_window" in v or v.entries("breaks") for v in self._fleet)
        self._descriptions: dict[Any, str | None] = {}
        self._profiles = self._matrices()
        if self._profiles and roads:
            log.info("The problem has its own matrices, so the roads are not used")
        self._roads = None if self._profiles else roads
        if (self._profiles or self._roads) and kmh is not None:
            raise InputError("a speed contradicts a matrix of durations, or roads")
        self._kmh = USUAL_KMH if kmh is None else kmh

    def instance(self, name: str) -> Instance:
        orders, vehicles = list(self._orders()), list(map(self._vehicle, self._fleet))
        metres = all("distances" in own and "costs" not in own for own in self._profiles.values())
        source = {"kinds": self._kinds, "descriptions": self._descriptions, "timed": self._is_timed}
        source["ends"] = {node.id(): node.site("end") for node in self._fleet}
        source["metres"] = metres if self._profiles else 1000
        source["distances"] = self._reported_distances()
        source["distance_unit"] = self._distance_unit()
        source["geometry"] = self._options().get("g") is not False
        routes = {node.id(): self._steps(node) for node in self._fleet}
        self._warn_of_ignored_keys()
        day = Instance(orders, vehicles, self._travel(), name=name, _source=source)
        return steps.with_steps(day if self._as_released else with_shared_sites(day), routes)

    def _distance_unit(self) -> str:
        """Of the day's distances, for which durations or costs may stand in."""
        units = {
            "" if "costs" in own else "m" if "distances" in own else "s"
            for own in self._profiles.values()
        }
        return "" if len(units) > 1 else next(iter(units), "km")

    def _options(self) -> dict[str, Any]:
        options = self._problem.data.get("options")
        return options if isinstance(options, dict) else {}

    def _warn_of_ignored_keys(self) -> None:
        if self._roads and "g" in self._options():
            if len(self._options()) > 1:
                log.warning('Of "options", only "g" is read: flags set the search')
        elif self._problem.data.get("options"):
            log.warning('"options" is ignored: geometry needs --roads, and flags set the search')
        if self._unknown:
            listed = [f'"{key:.40}" in {where}' for key, where in self._unknown.items()]
            more = f" and {len(listed) - LISTED} more" if len(listed) > LISTED else ""
            log.warning(
                "Keys that VROOM does not know are ignored: %s%s", ", ".join(listed[:LISTED]), more
            )

    def _steps(self, vehicle: JsonObject) -> list[JsonObject]:
        if self._as_released and vehicle.entries("steps"):
            raise vehicle.refusal("steps", "no route can be given to start from, or to keep")
        what = f"{vehicle.what}, step"
        return [self._object(entry, what, steps.KEYS) for entry in vehicle.entries("steps")]

    def _object(self, data: Any, what: str, keys: Collection[str]) -> JsonObject:
        node = JsonObject(data, what, keys)
        for key in node.unknown:
            self._unknown.setdefault(key, node.what)
        return node

    def _matrices(self) -> dict[str, JsonObject]:
        """The matrices of each profile that is in use."""
        given = self._problem.data.get("matrices", {})
        if "matrix" in self._problem and not given:
            given = {USUAL_PROFILE: {"durations": self._problem.data["matrix"]}}
        if not isinstance(given, dict):
            raise InputError('"matrices" must be a JSON object')
        found = {}
        for name in dict.fromkeys(v.text("profile") or USUAL_PROFILE for v in self._fleet if given):
            found[name] = own = self._object(
                given.get(name, {}), f"profile {name}", ["durations", "distances", "costs"]
            )
            if "durations" not in own:
                raise InputError(f'"matrices" has no "durations" for the profile {name}')
        return found

    def _travel(self) -> Travel:
        if self._roads:
            return road_travel(self._roads, in_seconds=True)
        if not self._profiles:
            log.warning(
                "There are no matrices, so ways are great circles at %g km/h for every profile;"
                " --speed changes that",
                self._kmh,
            )
            return Travel(speed=self._kmh / HOUR, geographic=True)

        def travel(own: JsonObject, **more: Any) -> Travel:
            """Costs stand in for the distances, and durations for both."""
            more["_keeps_diagonal"] = not self._as_released
            distance = own.data.get("costs", own.data.get("distances"))
            if distance is None:
                return Travel(distance=own.data["durations"], **more)
            return Travel(distance=distance, duration=own.data["durations"], **more)

        first, *others = self._profiles
        return travel(
            self._profiles[first], profiles={n: travel(self._profiles[n]) for n in others}
        )

    def _reported_distances(self) -> dict[str | None, Travel]:
        """By a vehicle's `profile`, the distances that a solution reports where costs stand in."""
        profiles = self._profiles.values()
        is_hidden = all("distances" in p for p in profiles) and any("costs" in p for p in profiles)
        if self._as_released or not is_hidden:
            return {}
        found: dict[str | None, Travel] = {}
        for name, own in self._profiles.items():
            travel = Travel(
                distance=own.data["distances"], duration=own.data["durations"], _keeps_diagonal=True
            )
            found[name if found else None] = travel
        return found

    def _orders(self) -> Iterator[Order]:
        """Ids of one type may repeat in another, and then shipments' get their type before them."""
        jobs = [self._object(entry, JOB, JOBS) for entry in self._problem.entries("jobs")]
        shipments = [
            self._object(entry, "a shipment", SHIPMENT)
            for entry in self._problem.entries("shipments")
        ]
        halves = [
            [self._object(s.data.get(kind), kind, STEP) for kind in (PICKUP, DELIVERY)]
            for s in shipments
        ]
        ids = Counter(node.id() for node in (*jobs, *(half for pair in halves for half in pair)))
        prefixes = (f"{PICKUP}-", f"{DELIVERY}-") if max(ids.values(), default=1) > 1 else ("", "")
        overriding = {"delivery"} if self._as_released else {"delivery", "pickup"}
        if ignored := [j.what for j in jobs if "amount" in j and j.data.keys() & overriding]:
            log.warning(
                '"amount" is ignored beside "pickup" or "delivery", as in VROOM: %s%s',
                ignored[0],
                f" and {len(ignored) - 1} more" if ignored[1:] else "",
            )
        for job in jobs:
            key = "delivery" if job.data.keys() & overriding else "amount"
            loads: dict[str, Any] = {
                "demand": job.amounts(key, self._kinds) or 0.0,
                "pickup": job.amounts("pickup", self._kinds),
            }
            yield self._order(job, job.id(), job, loads)
        for shipment, (pickup, delivery) in zip(shipments, halves, strict=True):
            first, second = prefixes[0] + pickup.id(), prefixes[1] + delivery.id()
            loads = {"pickup": shipment.amounts("amount", self._kinds), "deliver_to": second}
            yield self._order(pickup, first, shipment, loads)
            yield self._order(delivery, second, shipment, {})

    def _order(
        self, step: JsonObject, name: str, whole: JsonObject, values: dict[str, Any]
    ) -> Order:
        description = step.text("description")
        self._is_timed |= bool(step.entries("time_windows"))
        return Order(
            name,
            **step.site("location") | values,
            service=self._stay(step, "service"),
            setup=self._stay(step, "setup"),
            windows=tuple(step.entries("time_windows")),
            skills=tuple(whole.entries("skills")),
            priority=whole.data.get("priority", 0),
            extra={} if description is None else {"description": description},
        )

    def _stay(self, step: JsonObject, key: str) -> float:
        usual, by_type = step.number(key), step.data.get(f"{key}_per_type", {})
        if not isinstance(by_type, dict):
            raise InputError(f'{step.what}: "{key}_per_type" must be a JSON object')
        types = {vehicle.text("type") for vehicle in self._fleet} if by_type else {None}
        times = {
            as_number(by_type.get(own, usual), f"{step.what}: a {key} time", 0) for own in types
        }
        if len(times) > 1:
            raise step.refusal(f"{key}_per_type", "a stop takes as long for every vehicle")
        return times.pop()

    def _vehicle(self, node: JsonObject) -> Vehicle:
        start, end = node.site("start"), node.site("end")
        if not (start or end):
            raise InputError(f'{node.what} needs a "start" or an "end"')
        is_same = start.get("place") == end.get("place") if self._profiles else start == end
        opens, closes = node.entries("time_window", 2) or (0.0, math.inf)
        profile = node.text("profile") or USUAL_PROFILE
        self._descriptions[node.id()] = node.text("description")
        capacity: Any = node.amounts("capacity", self._kinds)
        if len(capacity) != self._kinds:
            raise InputError(f'{node.what} needs a "capacity" of length {self._kinds}')
        breaks = tuple(self._break(node, entry) for entry in node.entries("breaks"))
        rates = self._rates(node, self._profiles.get(profile))
        if not self._as_released:  # VROOM charges breaks as tasks, and a used vehicle takes all
            rates["fixed_cost"] += rates["service_cost"] * sum(pause.duration for pause in breaks)
        return Vehicle(
            node.id(),
            **(start or end) | (node.site("end", "end_") if start and not is_same else {}),
            **rates,
            starts_at_depot=bool(start),
            returns=bool(end),
            capacity=capacity or math.inf,
            opens=opens,
            closes=closes,
            skills=tuple(node.entries("skills")),
            breaks=breaks,
            speed_factor=self._speed_factor(node),
            profile=profile if self._roads or profile in list(self._profiles)[1:] else None,
            max_stops=node.data.get("max_tasks"),
            max_driving=node.number("max_travel_time", math.inf),
        )

    def _speed_factor(self, node: JsonObject) -> float:
        """VROOM multiplies durations by the factor's inverse, rounded to two decimals."""
        given = node.number("speed_factor", 1)
        if self._as_released or not SLOWEST <= given <= FASTEST:
            return given
        return 100 / math.floor(1 / given * 100 + 0.5)

    def _rates(self, node: JsonObject, matrices: JsonObject | None) -> dict[str, Any]:
        costs = self._object(node.data.get("costs", {}), f"the costs of {node.what}", COSTS)
        by_time, by_km = costs.number("per_hour", HOUR) / HOUR, costs.number("per_km")
        metres = 1 if matrices else 1000  # in a unit of distance
        values = {
            "fixed_cost": costs.number("fixed"),
            "service_cost": costs.number("per_task_hour") / HOUR,
        }
        if matrices and ("costs" in matrices or "distances" not in matrices):
            why = 'beside "costs"' if "costs" in matrices else 'without "distances"'
            for own, key in (node, "max_distance"), (costs, "per_km"):
                if own.number(key) or (key in own and own is node):
                    raise own.refusal(key, f"{matrices.what} has no use for it {why}")
            if "costs" in matrices and by_time != 1:
                raise costs.refusal("per_hour", f'{matrices.what} has "costs" of its own')
            if "costs" in matrices or node.number("speed_factor", 1) == 1:
                return values | {"distance_cost": by_time}
        # Only in a problem with no window or break does VROOM's cost go by the unrounded factor.
        if not self._is_timed and (given := node.number("speed_factor", 1)):
            by_time *= self._speed_factor(node) / given
        values["max_distance"] = node.number("max_distance", math.inf) / metres
        return values | {"distance_cost": by_km * metres / 1000, "driving_cost": by_time}

    def _break(self, vehicle: JsonObject, entry: Any) -> Break:
        node = self._object(entry, f"{vehicle.what}, break", BREAK)
        loads = zip(
            node.amounts("max_load", self._kinds),
            vehicle.amounts("capacity", self._kinds),
            strict=False,
        )
        if any(most < capacity for most, capacity in loads):
            raise node.refusal("max_load", "a break may be taken with any load on board")
        self._descriptions[vehicle.id(), node.id()] = node.text("description")
        return Break(
            node.number("service"),
            tuple(node.entries("time_windows") or [(0, math.inf)]),
            node.id(),
        )
