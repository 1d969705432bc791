"""Put a day on roads, and keep with its result what was fetched for it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import log
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.result import Result
from gpu_dvrp.model.travel import Point, Travel
from gpu_dvrp.travel.osrm import Router
from gpu_dvrp.travel.road_legs import RoadLegs

RATES = "distance_cost", "time_cost", "driving_cost"
BY_TIME = {"distance_cost": 0.0, "driving_cost": 1.0}
Trips = Iterable[tuple[str | None, Sequence[Point]]]  # each with its profile


def legs_of(travel: Travel) -> RoadLegs | None:
    return travel._roads if isinstance(travel._roads, RoadLegs) else None


def source_of(roads: Any) -> str:
    """--roads as it is recorded: a URL, or a map's whole path."""
    return str(roads) if "://" in str(roads) else str(Path(roads).resolve())


def road_travel(roads: Any, in_seconds: bool = False) -> Travel:
    """Travel by the roads of a URL or a map, or by those that a result has stored."""
    if isinstance(roads, Mapping):
        return from_dict(roads).as_travel()
    return RoadLegs(Router(source_of(roads)), in_seconds).as_travel()


def by_driving_time(day: Instance) -> Instance:
    """Make driving time the cost, unless a vehicle has rates of its own."""
    if any([getattr(v, name) for name in RATES] != [1, 0, 0] for v in day.vehicles):
        return day
    log.info("Roads: distances are km, and the cost that is minimised is minutes of driving")
    return replace(day, vehicles=[replace(v, **BY_TIME) for v in day.vehicles])  # type: ignore[arg-type]


def to_dict(legs: RoadLegs, records: list[Any] | None = None) -> dict[str, Any]:
    """All that was fetched, or else these records as an excerpt."""
    own = {"mark": legs.mark, "in_seconds": legs.in_seconds}
    own |= {"is_excerpt": legs.is_excerpt or records is not None}
    return own | {"records": legs.stored() if records is None else records}


def from_dict(data: Any) -> RoadLegs:
    with _damage_told():
        legs = RoadLegs(in_seconds=bool(data["in_seconds"]))
        legs.mark, legs.is_excerpt = str(data["mark"]), bool(data["is_excerpt"])
        legs.apply(data["records"])
        return legs


def streets_of(travel: Travel, profile: str | None, stops: Sequence[Point]) -> list[list[Point]]:
    """The line of each leg from stop to stop: along the streets on roads, or else straight."""
    legs = legs_of(travel)
    return legs.paths(profile, stops) if legs else [list(leg) for leg in pairwise(stops)]


def kept_for(day: Instance, trips: Trips) -> dict[str, Any] | None:
    """What a result stores, so that it can be checked and drawn with no server."""
    legs = legs_of(day.travel)
    return to_dict(legs, legs.excerpt(dict.fromkeys(day._points), trips)) if legs else None


def with_stored_streets(day: Instance, result: Result) -> Instance:
    """The day, whose roads now know the streets that a result has stored."""
    if (legs := legs_of(day.travel)) and result._roads:
        with _damage_told():
            for record in result._roads["records"]:
                legs.learn_paths(record.get("paths", ()))
    return day


@contextmanager
def _damage_told() -> Iterator[None]:
    try:
        yield
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise InputError(f"the stored roads are damaged ({error})") from None
