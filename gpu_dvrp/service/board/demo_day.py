"""A courier firm's day for the demonstration, on the streets of a map or on a plane."""

import math
import random
import statistics
from typing import Any

from gpu_dvrp.formats import read
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import silenced
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.service.board.streets import SCALE, read_streets

Row = dict[str, Any]
ORDERS, KNOWN_AT_START, VANS = 90, 45, 5
OPENS, LAST_ORDER, CLOSES = 8 * 60, 12 * 60, 15 * 60
RADIUS_KM, KM_PER_DEGREE = 4.0, 111.2
SPEED_ON_PLANE = 0.35  # km a minute


def courier_day(map_file: str | None, seed: int) -> Instance:
    """Generate a day of five vans. Half of its orders come in during the morning."""
    rng = random.Random(seed)
    depot, places = _on_streets(map_file, rng) if map_file else _on_plane(rng)
    orders = [_order(number, rng) | place for number, place in enumerate(places, 1)]
    vans = {"id": "van", "count": VANS, "capacity": 60, "reload": 10, **depot}
    vans["shift"] = f"{_clock(OPENS)}-{_clock(CLOSES)}"
    with silenced():
        if map_file:
            return read(_columns(orders), vehicles=[vans], roads=map_file)
        return read(_columns(orders), vehicles=[vans], speed=SPEED_ON_PLANE)


def _order(number: int, rng: random.Random) -> Row:
    reveal = OPENS if number <= KNOWN_AT_START else rng.randrange(OPENS, LAST_ORDER)
    opens = (reveal // 30 + rng.randrange(4)) * 30
    return {
        "id": f"A{100 + number}",
        "demand": rng.randint(1, 6),
        "service": rng.choice([4, 6, 8]),
        "reveal": _clock(reveal),
        "opens": _clock(opens),
        "closes": _clock(opens + rng.choice([60, 60, 90])),
    }


def _on_plane(rng: random.Random) -> tuple[Row, list[Row]]:
    places = [{axis: round(rng.gauss(0, RADIUS_KM / 2), 2) for axis in "xy"} for _ in range(ORDERS)]
    return {"x": 0, "y": 0}, places


def _on_streets(map_file: str, rng: random.Random) -> tuple[Row, list[Row]]:
    """Choose a depot in the middle of the map, and addresses around it."""
    places: list[Row] = [
        {"lon": line[k] / SCALE, "lat": line[k + 1] / SCALE, "address": name}
        for streets in read_streets(map_file)[1:4]  # neither motorways nor yards
        for name, line in streets
        for k in range(0, len(line), 2)
    ]
    if not places:
        raise InputError("this map has no streets to put orders on", file=map_file)
    middle = {axis: statistics.median(place[axis] for place in places) for axis in ("lon", "lat")}
    depot = min(places, key=lambda place: _km_between(place, middle))
    near = [place for place in places if _km_between(place, depot) <= RADIUS_KM]
    return {"lon": depot["lon"], "lat": depot["lat"]}, rng.choices(near, k=ORDERS)


def _km_between(one: Row, other: Row) -> float:
    east = (one["lon"] - other["lon"]) * math.cos(math.radians(other["lat"]))
    return KM_PER_DEGREE * math.hypot(east, one["lat"] - other["lat"])


def _clock(minutes: int) -> str:
    return f"{minutes // 60}:{minutes % 60:02}"


def _columns(rows: list[Row]) -> dict[str, list[Any]]:
    return {key: [row[key] for row in rows] for key in rows[0]}
