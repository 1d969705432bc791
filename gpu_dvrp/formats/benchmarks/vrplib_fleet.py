"""The vehicles of a VRPLIB file. A value is a header for all, or a section with a row each."""

import math
from collections.abc import Collection, Sequence
from typing import Any

from gpu_dvrp.formats.benchmarks.sections import Line, Sections
from gpu_dvrp.model import limits
from gpu_dvrp.model.files import log
from gpu_dvrp.model.vehicle import Vehicle

FIELDS = {
    "CAPACITY": "capacity",
    "VEHICLES_FIXED_COST": "fixed_cost",
    "VEHICLES_UNIT_DISTANCE_COST": "distance_cost",
    "VEHICLES_MAX_DISTANCE": "max_distance",
    "VEHICLES_MAX_DURATION": "max_elapsed",
    "VEHICLES_MAX_RELOADS": "max_reloads",
}
DEPOT, RELOADS, ALLOWED = "VEHICLES_DEPOT", "VEHICLES_RELOAD_DEPOT", "VEHICLES_ALLOWED_CLIENTS"
HEADERS, SECTIONS = list(FIELDS), [*FIELDS, DEPOT, RELOADS, ALLOWED]


def vehicles_in(
    file: Sections, homes: dict[str, dict[str, Any]], has_loads: bool, is_tour: bool
) -> list[Vehicle]:
    """Vehicles alike, or where sections tell them apart, each under its own number."""
    if has_loads and "CAPACITY" not in file.rows:
        file.header("CAPACITY")
    usual: dict[str, Any] = {"max_duration": file.amount("DISTANCE", math.inf)}
    for name in FIELDS.keys() & file.headers.keys():
        usual[FIELDS[name]] = _value(name, file.headers[name], [file.headers[name].text])
    count = file.count("VEHICLES", 1) if "VEHICLES" in file.headers else 1 if is_tour else None
    sections, first = [name for name in SECTIONS if name in file.rows], next(iter(homes))
    if not sections:
        return [Vehicle("", **homes[first], **usual, count=count)]
    count = count or len(file.rows[sections[0]])
    limits.require_at_most(count, limits.VEHICLES, "vehicles")
    fleet = {str(k): dict(usual) for k in range(1, count + 1)}
    depots, has_others = dict.fromkeys(fleet, first), False
    for section in sections:
        width = 1 if section in (*FIELDS, DEPOT) and section != "CAPACITY" else None
        for key, (line, words) in file.for_each(section, width, fleet).items():
            if section in FIELDS:
                fleet[key][FIELDS[section]] = _value(section, line, words)
            elif section == DEPOT:
                [depots[key]] = _nodes(line, words, homes, "a depot")
            elif section == RELOADS and (own := _nodes(line, words, homes, "a depot")):
                if depots[key] not in own:
                    raise line.fail(
                        f"{RELOADS}: reloads at another depot than its own are not supported"
                    )
                fleet[key]["reload"], has_others = 0.0, has_others or len(own) > 1
    if has_others:
        log.warning("%s names several depots, and a vehicle reloads only at its own", RELOADS)
    return [Vehicle(key, **homes[depots[key]], **values) for key, values in fleet.items()]


def allowed_vehicles(
    file: Sections, fleet: Sequence[Vehicle], clients: Collection[str]
) -> dict[str, list[str]]:
    """The vehicles that may serve each client, for the clients that not all may serve."""
    if ALLOWED not in file.rows:
        return {}
    found: dict[str, list[str]] = {key: [] for key in clients}
    for name, (line, words) in file.by_id(ALLOWED, None).items():
        for client in _nodes(line, words, clients, "a client"):
            found[client].append(name)
    return {key: names for key, names in found.items() if len(names) < len(fleet)}


def _value(name: str, line: Line, words: list[str]) -> Any:
    read = Line.whole if FIELDS[name] == "max_reloads" else Line.amount
    values = [read(line, word, FIELDS[name]) for word in words or [""]]
    return values if values[1:] else values[0]


def _nodes(line: Line, words: list[str], known: Collection[str], what: str) -> list[str]:
    keys = list(dict.fromkeys(str(line.whole(word, what)) for word in words))
    for key in (key for key in keys if key not in known):
        raise line.fail(f"{key} is not {what}")
    return keys
