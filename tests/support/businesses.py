"""Three businesses in one town: their fleets, their settings and the orders that they get."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from gpu_dvrp import Break, Instance, Travel, Vehicle

DEPOT = 52.5, 13.4  # latitude and longitude
KM_PER_DEGREE = 111.195
OPENS, CLOSES, LAST_ORDER = 480, 960, 780
LUNCH = Break(30, [(690, 780)])
SKILLS = ["gas", "power"], ["power", "water"], ["water", "gas"]


def moved(point, north, east):
    """The point that lies so many kilometres from another."""
    shrink = math.cos(math.radians(DEPOT[0]))
    return point[0] + north / KM_PER_DEGREE, point[1] + east / KM_PER_DEGREE / shrink


def kilometres(one, other):
    shrink = math.cos(math.radians(DEPOT[0]))
    return KM_PER_DEGREE * math.hypot(one[0] - other[0], (one[1] - other[1]) * shrink)


def _somewhere(rng, spread):
    lat, lon = moved(DEPOT, rng.gauss(0, spread), rng.gauss(0, spread))
    return {"lat": lat, "lon": lon}


def _meal(name, rng):
    time = rng.uniform(OPENS, LAST_ORDER)
    kitchen = {"id": f"{name}-kitchen", "demand": 1, "service": 2, "opens": time + 8}
    door = {"id": name, "service": 2, "closes": time + 45}
    return time, {"order": kitchen | _somewhere(rng, 1), "delivery": door | _somewhere(rng, 2)}


def _parcel(name, rng):
    time = OPENS if rng.random() < 0.3 else rng.uniform(OPENS, LAST_ORDER)
    order = {"id": name, "demand": rng.randint(1, 6), "service": 4, "closes": time + 150}
    return time, {"order": order | _somewhere(rng, 3)}


def _job(name, rng):
    order = {"id": name, "skills": [rng.choice(SKILLS)[0]], "service": rng.choice([15, 25, 40])}
    time = rng.uniform(OPENS, LAST_ORDER)
    if rng.random() < 0.2:  # an emergency
        order |= {"priority": 100, "closes": time + 75}
    elif rng.random() < 0.6:  # an appointment
        time, order = OPENS, order | {"opens": time, "closes": time + 150}
    return time, {"order": order | _somewhere(rng, 3)}


class Business(NamedTuple):
    name: str
    vehicle: Vehicle
    speed: float  # in kilometres a minute
    options: dict  # of `LiveDay`
    draw_order: Callable  # from a name and a generator: a time, and the keys of an `add`

    def fleet(self, vehicles):
        """The day before any order, with the vehicles v1, v2 and so on."""
        rows = [replace(self.vehicle, id=f"v{k + 1}") for k in range(vehicles)]
        if self.vehicle.skills:
            rows = [replace(row, skills=SKILLS[k % len(SKILLS)]) for k, row in enumerate(rows)]
        return Instance([], rows, Travel(speed=self.speed, geographic=True), clock=True)


def _vehicle(**fields):
    return Vehicle("v", DEPOT[1], DEPOT[0], opens=OPENS, closes=CLOSES, **fields)


MEALS = Business("meals", _vehicle(capacity=2, returns=False), 0.3, {}, _meal)
PARCELS = Business("parcels", _vehicle(capacity=16, reload=10), 0.5, {"loading": "depot"}, _parcel)
FIELD_SERVICE = Business(
    "field service", _vehicle(skills=SKILLS[0], breaks=[LUNCH]), 0.5, {"promise": 40}, _job
)
BUSINESSES = MEALS, PARCELS, FIELD_SERVICE
