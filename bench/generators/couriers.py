"""Draws courier days in VROOM's JSON format: jobs and shipments in five towns around one depot.

The figures in the docs are of these days. A change to the order of the random draws changes them.
"""

import math
import random

FEATURES = tuple("pickups shipments skills priorities windows breaks ends speeds limits".split())
HOUR = 3600
SHIFT = 8 * HOUR, 18 * HOUR
TOWNS, REGION_METRES, TOWN_METRES = 5, 12_000, 3000
METRES_A_SECOND = 9
VEHICLE_SKILLS = (1,), (2,), (1, 2), ()


def draw_day(tasks, seed, without=()):
    """A VROOM problem with `tasks` stops and all `FEATURES` but those in `without`."""
    if unknown := set(without).difference(FEATURES):
        raise ValueError(f"no such features: {', '.join(sorted(unknown))}")
    draw = CourierDraws(seed, set(FEATURES).difference(without))
    # A third of the stops belong to shipments.
    pairs = 0 if "shipments" in without else tasks // 6
    shipments = [draw.shipment(k + 1) for k in range(pairs)]
    jobs = [draw.job(k + 1) for k in range(tasks - 2 * pairs)]
    vehicles = [draw.vehicle(k + 1) for k in range(2 + tasks // 14)]
    return {
        "vehicles": vehicles,
        "jobs": jobs,
        "shipments": shipments,
        "matrices": {"car": _matrices(draw.places)},
    }


class CourierDraws:
    """Draws the parts of one day, and keeps the places that they use. Place 0 is the depot."""

    def __init__(self, seed, features):
        self._rng, self._features = random.Random(seed), features
        self._towns = [
            [self._rng.uniform(-REGION_METRES, REGION_METRES) for _ in "xy"] for _ in range(TOWNS)
        ]
        self.places = [[0.0, 0.0]]

    def job(self, number):
        collects = "pickups" in self._features and self._happens(0.3)
        job = self._stop(number, SHIFT[0])
        job["pickup" if collects else "delivery"] = self._amount()
        return job | self._requirements()

    def shipment(self, number):
        pickup = self._stop(1000 + number, SHIFT[0])
        earliest = pickup["time_windows"][0][0] if "time_windows" in pickup else SHIFT[0]
        shipment = {"pickup": pickup, "delivery": self._stop(2000 + number, earliest)}
        shipment["amount"] = self._amount()
        return shipment | self._requirements()

    def vehicle(self, number):
        """Every third is a truck, which is larger, dearer and slower than the vans."""
        vehicle = {"id": number, "start_index": 0, "end_index": 0, "time_window": list(SHIFT)}
        if number % 3:
            vehicle.update(capacity=[600, 70], costs={"fixed": 3000, "per_km": 30})
        else:
            vehicle.update(capacity=[1400, 120], costs={"fixed": 6000, "per_km": 60})
            if "speeds" in self._features:
                vehicle["speed_factor"] = 0.8
        if "skills" in self._features:
            vehicle["skills"] = list(VEHICLE_SKILLS[number % 4])
        if "breaks" in self._features:
            lunch = {"id": 1, "service": HOUR // 2, "time_windows": [[12 * HOUR, 13 * HOUR]]}
            vehicle["breaks"] = [lunch]
        if "limits" in self._features:
            vehicle.update(max_tasks=25, max_distance=140_000, max_travel_time=5 * HOUR)
        if "ends" in self._features:
            # Of four drivers, one stops at the last task and one drives home.
            if number % 4 == 1:
                vehicle.pop("end_index")
            elif number % 4 == 2:
                vehicle["end_index"] = self._new_place()
        return vehicle

    def _happens(self, probability):
        return self._rng.random() < probability

    def _new_place(self):
        town = self._rng.choice(self._towns)
        self.places.append([self._rng.gauss(centre, TOWN_METRES) for centre in town])
        return len(self.places) - 1

    def _stop(self, number, earliest):
        """A stop with no window, a window of an hour, or two that open three hours apart."""
        stop = {"id": number, "location_index": self._new_place()}
        stop["service"] = 60 * self._rng.choice((2, 5, 10))
        if "windows" in self._features and self._happens(0.6):
            hour = self._rng.randint(earliest // HOUR, 13)
            hours = (hour, hour + 3) if self._happens(0.5) else (hour,)
            stop["time_windows"] = [[h * HOUR, (h + 1) * HOUR] for h in hours]
        return stop

    def _amount(self):
        weight = self._rng.randint(5, 80)
        volume = self._rng.randint(1, 9)
        return [weight, volume]

    def _requirements(self):
        # Both are always drawn, so that leaving one out changes nothing else of the day.
        skill = self._rng.randint(1, 2) if self._happens(0.2) else None
        priority = self._rng.choice((10, 50)) if self._happens(0.1) else None
        requirements = {}
        if skill and "skills" in self._features:
            requirements["skills"] = [skill]
        if priority and "priorities" in self._features:
            requirements["priority"] = priority
        return requirements


def _matrices(places):
    distances = [[_road_metres(origin, end) for end in places] for origin in places]
    durations = [[math.ceil(metres / METRES_A_SECOND) for metres in row] for row in distances]
    return {"durations": durations, "distances": distances}


def _road_metres(origin, end):
    """Roads are 30% longer than straight lines. Going north adds more, for an asymmetric matrix."""
    northward = max(0, end[1] - origin[1])
    return math.ceil(1.3 * math.dist(origin, end) + 0.1 * northward)
