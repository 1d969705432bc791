"""VRPLIB and TSPLIB files, as CVRPLIB and PyVRP's instance collection keep them."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from gpu_dvrp.formats.sections import Line, Sections, numbered_lines, split_sections
from gpu_dvrp.formats.tsplib import MEASURES
from gpu_dvrp.model import limits
from gpu_dvrp.model.files import blame
from gpu_dvrp.model.instance import Instance, Order, Vehicle
from gpu_dvrp.model.travel import Floats, Travel

HEADERS = (
    "NAME COMMENT TYPE DIMENSION CAPACITY VEHICLES DISTANCE SERVICE_TIME VEHICLES_FIXED_COST"
    " EDGE_WEIGHT_TYPE EDGE_WEIGHT_FORMAT NODE_COORD_TYPE DISPLAY_DATA_TYPE"
).split()
SECTIONS = "NODE_COORD DISPLAY_DATA EDGE_WEIGHT DEMAND SERVICE_TIME TIME_WINDOW DEPOT".split()
FLEET_SECTIONS = {"CAPACITY": "capacity", "VEHICLES_FIXED_COST": "fixed_cost"}
SECTIONS += [*FLEET_SECTIONS, "VEHICLES_DEPOT"]
TOURS = "TSP", "ATSP"
TYPES = *"CVRP ACVRP DCVRP VRP VRPTW CVRPTW HFVRP MDVRP MDVRPTW".split(), *TOURS
_TRIANGLES: dict[str, Callable[[int], Any]] = {
    "UPPER_ROW": lambda size: np.triu_indices(size, 1),
    "LOWER_ROW": lambda size: np.tril_indices(size, -1),
    "UPPER_DIAG_ROW": np.triu_indices,
    "LOWER_DIAG_ROW": np.tril_indices,
}
# A symmetric matrix by columns of one triangle is the other triangle by rows.
_TRIANGLES |= {
    f"{side}{diagonal}_COL": _TRIANGLES[f"{other}{diagonal}_ROW"]
    for side, other in (("UPPER", "LOWER"), ("LOWER", "UPPER"))
    for diagonal in ("", "_DIAG")
}


def recognises(text: str) -> bool:
    first_words = (line.text.split(":")[0].strip().upper() for line in numbered_lines(text[:4000]))
    return any(
        word in ("DIMENSION", "EDGE_WEIGHT_TYPE", "NODE_COORD_SECTION") for word in first_words
    )


def parse(text: str, name: str) -> Instance:
    file = split_sections(numbered_lines(text))
    file.refuse_others(HEADERS, SECTIONS)
    kind = file.headers["TYPE"].text.upper().partition(" ")[0] if "TYPE" in file.headers else "VRP"
    if kind not in TYPES:
        raise file.header("TYPE").fail(
            f"TYPE {kind} is not supported; it may be {', '.join(TYPES)}"
        )
    size = file.count("DIMENSION", 1)
    limits.require_at_most(size - 1, limits.ORDERS, "orders", file.header("DIMENSION").number)
    has_loads = "CAPACITY" in (*file.headers, *file.rows) or "DEMAND" in file.rows
    keys = _node_keys(file, size, has_loads)
    travel, depots = _travel(file, keys), _depots(file, keys, kind in TOURS)

    nodes: dict[str, dict[str, Any]] = {key: {} for key in keys}
    drawn = "DISPLAY_DATA" if travel.matrices and "NODE_COORD" not in file.rows else "NODE_COORD"
    columns = {"DEMAND": ["demand"], drawn: ["x", "y"], "SERVICE_TIME": ["service"]}
    for section, names in (columns | {"TIME_WINDOW": ["opens", "closes"]}).items():
        if section in file.rows or (section == drawn and not travel.matrices):
            read = Line.real if section == drawn else Line.amount
            for key, (line, words) in file.for_each(section, len(names), nodes).items():
                nodes[key] |= {n: read(line, w, n) for n, w in zip(names, words, strict=True)}
                if nodes[key].get("closes", math.inf) < nodes[key].get("opens", 0):
                    raise line.fail(f"node {key} closes before it opens")
    if travel.matrices:
        for place, node in enumerate(nodes.values()):
            node["place"] = place
    homes = {depot: nodes.pop(depot) for depot in depots}
    for depot, home in homes.items():
        for section, field in ("DEMAND", "demand"), ("SERVICE_TIME", "service"):
            if home.pop(field, 0):
                line = file.by_id(section, 1)[depot][0]
                raise line.fail("a demand or service time at the depot is not supported")
    service: dict[str, Any] = {"service": file.amount("SERVICE_TIME", 0.0)}
    with blame(line=file.headers.get("VEHICLES", file.last).number):
        fleet = _fleet(file, homes, has_loads, kind in TOURS)
    orders = [Order(key, **service | node) for key, node in nodes.items()]
    title = file.headers["NAME"].text if "NAME" in file.headers else ""
    return Instance(orders, fleet, travel, name=title or name)


def _node_keys(file: Sections, size: int, has_loads: bool) -> list[str]:
    section, width = ("DEMAND", 1) if has_loads else ("NODE_COORD", 2)
    if not has_loads and "NODE_COORD" not in file.rows:
        return [str(k) for k in range(1, size + 1)]
    if len(rows := file.by_id(section, width)) != size:
        what = "demand rows" if has_loads else "nodes"
        raise file.header("DIMENSION").fail(f"DIMENSION does not match {len(rows)} {what}")
    return sorted(rows, key=int)


def _depots(file: Sections, nodes: list[str], is_tour: bool) -> list[str]:
    if is_tour and "DEPOT" not in file.rows:
        return nodes[:1]
    listed = [(line, word) for line in file.section("DEPOT") for word in line.text.split()]
    depots = {str(line.whole(word, "a depot")): line for line, word in listed if word != "-1"}
    if not depots or (len(depots) > 1 and "VEHICLES_DEPOT" not in file.rows):
        raise file.titles["DEPOT"].fail(
            f"DEPOT_SECTION must name one depot, not {len(depots)}; several need a"
            " VEHICLES_DEPOT_SECTION"
        )
    for depot in depots.keys() - nodes:
        raise depots[depot].fail(f"the depot {depot} is not a node")
    if not file.ended and file.last.text.split()[-1] != "-1":
        raise file.last.fail("the file ends without EOF; is it cut off?")
    return list(depots)


def _fleet(
    file: Sections, homes: dict[str, dict[str, Any]], has_loads: bool, is_tour: bool
) -> list[Vehicle]:
    """Vehicles alike, or where sections tell them apart, each under its own number."""
    needs_capacity = has_loads and "CAPACITY" not in file.rows
    usual: dict[str, Any] = {
        "capacity": file.amount("CAPACITY", None if needs_capacity else math.inf),
        "max_duration": file.amount("DISTANCE", math.inf),
        "fixed_cost": file.amount("VEHICLES_FIXED_COST", 0.0),
    }
    count = file.count("VEHICLES", 1) if "VEHICLES" in file.headers else 1 if is_tour else None
    sections = [name for name in (*FLEET_SECTIONS, "VEHICLES_DEPOT") if name in file.rows]
    if not sections:
        return [Vehicle("", **next(iter(homes.values())), **usual, count=count)]
    count = count or len(file.rows[sections[0]])
    limits.require_at_most(count, limits.VEHICLES, "vehicles")
    fleet = {str(k): usual | next(iter(homes.values())) for k in range(1, count + 1)}
    for section in sections:
        for key, (line, [word]) in file.for_each(section, 1, fleet).items():
            if section in FLEET_SECTIONS:
                fleet[key][FLEET_SECTIONS[section]] = line.amount(word, FLEET_SECTIONS[section])
            elif (depot := str(line.whole(word, "a depot"))) in homes:
                fleet[key] |= homes[depot]
            else:
                raise line.fail(f"{depot} is not a depot")
    return [Vehicle(key, **values) for key, values in fleet.items()]


def _travel(file: Sections, nodes: list[str]) -> Travel:
    line = file.header("EDGE_WEIGHT_TYPE")
    kind = line.text.upper()
    if kind == "EXPLICIT":
        with blame(line=file.titles.get("EDGE_WEIGHT", line).number):
            return Travel(distance=_matrix(file, len(nodes)))
    if kind not in ("EUC_2D", "EXACT_2D", *MEASURES):
        raise line.fail(f"EDGE_WEIGHT_TYPE {line.text} is not supported")
    if "EDGE_WEIGHT" in file.rows:
        raise file.titles["EDGE_WEIGHT"].fail(f"EDGE_WEIGHT_SECTION contradicts {kind}")
    if kind in MEASURES:
        limits.require_at_most(len(nodes), limits.MATRIX_PLACES, "places in a matrix", line.number)
        rows = file.for_each("NODE_COORD", 2, set(nodes))
        points = np.array(
            [[rows[k][0].real(word, "a position") for word in rows[k][1]] for k in nodes]
        )
        with blame(line=line.number):
            return Travel(distance=MEASURES[kind](points))
    return Travel(rounding="nearest" if kind == "EUC_2D" else "none")


def _matrix(file: Sections, size: int) -> Floats:
    limits.require_at_most(size, limits.MATRIX_PLACES, "places in a matrix")
    line = file.header("EDGE_WEIGHT_FORMAT")
    layout = line.text.upper()
    if layout != "FULL_MATRIX" and layout not in _TRIANGLES:
        raise line.fail(f"EDGE_WEIGHT_FORMAT {line.text} is not supported")
    rows = [_weights(row) for row in file.section("EDGE_WEIGHT")]
    needed = size * size
    if layout != "FULL_MATRIX":
        needed = size * (size + (1 if "DIAG" in layout else -1)) // 2
    if (given := sum(map(len, rows))) != needed:
        raise file.titles["EDGE_WEIGHT"].fail(f"{layout} needs {needed} weights, not {given}")
    weights = np.concatenate([np.zeros(0), *rows])
    if layout == "FULL_MATRIX":
        return weights.reshape(size, size)
    matrix, (i, j) = np.zeros((size, size)), _TRIANGLES[layout](size)
    matrix[i, j] = matrix[j, i] = weights
    return matrix


def _weights(line: Line) -> Floats:
    words = line.text.split()
    if all(word.isascii() and word.isdigit() for word in words):
        return np.array(words, np.float64)
    return np.array([line.amount(word, "a weight") for word in words])
