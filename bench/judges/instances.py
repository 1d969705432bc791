"""Reads Kilby, Solomon and VRPLIB files with one depot, apart from the product's readers."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

KILBY_CUTOFF = 0.5  # the papers' convention, which the files do not state


@dataclass(frozen=True)
class Site:
    """An order or the depot. `row` is its row in the instance's matrix, if there is one."""

    row: int
    position: tuple[float, float]
    demand: float = 0
    service: float = 0
    window: tuple[float, float] = (0, math.inf)
    reveal: float = 0


@dataclass(frozen=True)
class Instance:
    """A day. Orders revealed after the share `cutoff` of it count as known from its start."""

    depot: Site
    orders: dict[str, Site]
    capacity: float
    vehicles: float = math.inf
    max_trip_duration: float = math.inf
    cutoff: float = 1
    matrix: np.ndarray | None = None


def read(path):
    """The instance in a file of any of the three formats."""
    text = Path(path).read_text()
    if text.startswith("VRPTEST"):
        return _kilby(text)
    if "CUST NO." in text:
        return _solomon(text)
    return _vrplib(text)


def _keyword(text, name, default=None):
    """The value on the line `NAME : value`."""
    found = re.search(rf"^\s*{name}\s*:\s*(\S+)", text, re.MULTILINE)
    return found[1] if found else default


def _section(text, name):
    """The lines of numbers below `NAME_SECTION`, each as a list of words."""
    found = re.search(rf"^\s*{name}_SECTION([-+.\d\s]*)", text, re.MULTILINE)
    lines = found[1].splitlines() if found else []
    return [line.split() for line in lines if line.strip()]


def _by_id(text, name):
    """A section's numbers, by the first word of each line."""
    return {words[0]: tuple(map(float, words[1:])) for words in _section(text, name)}


def _kilby(text):
    positions = _by_id(text, "LOCATION_COORD")
    demands, services, reveals = (_by_id(text, n) for n in ("DEMAND", "DURATION", "TIME_AVAIL"))
    orders = {}
    for row, (name, location) in enumerate(_section(text, "VISIT_LOCATION"), 1):
        demand = abs(demands[name][0])  # the files write pick-ups as negative demands
        orders[name] = Site(
            row, positions[location], demand, services[name][0], reveal=reveals[name][0]
        )
    [(name, location)] = _section(text, "DEPOT_LOCATION")
    depot = Site(0, positions[location], window=_by_id(text, "DEPOT_TIME_WINDOW")[name])
    capacity, vehicles = (float(_keyword(text, n)) for n in ("CAPACITIES", "NUM_VEHICLES"))
    return Instance(depot, orders, capacity, vehicles, cutoff=KILBY_CUTOFF)


def _solomon(text):
    fleet, _, table = text.partition("CUST NO.")
    vehicles, capacity = map(float, re.search(r"CAPACITY\s+(\S+)\s+(\S+)", fleet).groups())
    sites = {}
    for words in filter(None, map(str.split, table.splitlines()[1:])):
        x, y, demand, opens, closes, service = map(float, words[1:7])
        reveal = float(words[7]) if len(words) > 7 else 0
        sites[words[0]] = Site(len(sites), (x, y), demand, service, (opens, closes), reveal)
    depot = sites.pop("0")
    return Instance(depot, sites, capacity, vehicles)


def _vrplib(text):
    depot_name = _section(text, "DEPOT")[0][0]
    positions, services, windows = (
        _by_id(text, name) for name in ("NODE_COORD", "SERVICE_TIME", "TIME_WINDOW")
    )
    usual_service = float(_keyword(text, "SERVICE_TIME", 0))
    sites = {}
    for name, (demand,) in _by_id(text, "DEMAND").items():
        [service] = services.get(name, [0 if name == depot_name else usual_service])
        window = windows.get(name, (0, math.inf))
        sites[name] = Site(len(sites), positions.get(name, (0, 0)), demand, service, window)
    matrix = None
    if lines := _section(text, "EDGE_WEIGHT"):
        if _keyword(text, "EDGE_WEIGHT_FORMAT") != "FULL_MATRIX":
            raise ValueError("the judge reads edge weights only as a FULL_MATRIX")
        weights = [float(word) for line in lines for word in line]
        matrix = np.reshape(weights, (len(sites), len(sites)))
    depot = sites.pop(depot_name)
    return Instance(
        depot,
        sites,
        capacity=float(_keyword(text, "CAPACITY")),
        vehicles=float(_keyword(text, "VEHICLES", math.inf)),
        max_trip_duration=float(_keyword(text, "DISTANCE", math.inf)),
        matrix=matrix,
    )
