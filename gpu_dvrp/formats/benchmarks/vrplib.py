"""VRPLIB and TSPLIB files, as CVRPLIB and PyVRP's instance collection keep them."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from gpu_dvrp.formats.benchmarks import vrplib_fleet
from gpu_dvrp.formats.benchmarks.lilim import Task, linked
from gpu_dvrp.formats.benchmarks.sections import Line, Sections, numbered_lines, split_sections
from gpu_dvrp.formats.benchmarks.tsplib import MEASURES
from gpu_dvrp.model import limits
from gpu_dvrp.model.files import blame
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.located import Located
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.travel import Floats, Travel

HEADERS = (
    "NAME COMMENT TYPE DIMENSION VEHICLES DISTANCE SERVICE_TIME RELEASE_TIME"
    " EDGE_WEIGHT_TYPE EDGE_WEIGHT_FORMAT NODE_COORD_TYPE DISPLAY_DATA_TYPE"
).split() + vrplib_fleet.HEADERS
LOADS = {"DEMAND": "demand", "LINEHAUL": "demand", "BACKHAUL": "pickup"}
NUMBERS = {
    "SERVICE_TIME": "service",
    "TIME_WINDOW": "opens closes",
    "RELEASE_TIME": "release",
    "PRIZE": "prize",
}
PAIRS = "PICKUP_AND_DELIVERY"
SECTIONS = [*"NODE_COORD DISPLAY_DATA EDGE_WEIGHT DEPOT".split(), *LOADS, *NUMBERS, PAIRS]
SECTIONS += vrplib_fleet.SECTIONS
TOURS = "TSP", "ATSP"
TYPES = (
    *(
        "CVRP ACVRP DCVRP VRP VRPTW CVRPTW HFVRP MDVRP MDVRPTW SDVRPTW PCVRPTW MTVRP"
        " MTVRPTW MTVRPTWR VRPB VRPSPD VRPSPDTW PDPTW"
    ).split(),
    *TOURS,
)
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
    keys = _node_keys(file, size)
    travel, depots = _travel(file, keys), _depots(file, keys, kind in TOURS)
    nodes = _nodes(file, keys, bool(travel.matrices))
    homes = {depot: nodes.pop(depot) for depot in depots}
    for depot, home in homes.items():
        for section, field in (LOADS | {"SERVICE_TIME": "service"}).items():
            if section in file.rows and np.any(home.pop(field, 0)):
                line = file.by_id(section, None)[depot][0]
                raise line.fail("a demand or service time at the depot is not supported")
        homes[depot] = {k: v for k, v in home.items() if k in "x y place opens closes".split()}
    with blame(line=file.headers.get("VEHICLES", file.last).number):
        fleet = vrplib_fleet.vehicles_in(
            file, homes, bool(file.rows.keys() & {*LOADS, PAIRS}), kind in TOURS
        )
    for key, names in vrplib_fleet.allowed_vehicles(file, fleet, nodes).items():
        nodes[key]["vehicles"] = names
    usual = {
        "service": file.amount("SERVICE_TIME", 0.0),
        "release": file.amount("RELEASE_TIME", 0.0),
    }
    orders = [_order(key, usual | node) for key, node in nodes.items()]
    title = file.headers["NAME"].text if "NAME" in file.headers else ""
    sites = [Located(key, **homes[key]).site for key in sorted(homes, key=int)]
    day = Instance(orders, fleet, travel, name=title or name, _source={"depots": sites})
    return _linehauls_first(day, keys, homes) if kind == "VRPB" else day


def _order(key: str, values: dict[str, Any]) -> Order:
    """Build an order. A prize or release time of 0 means that it has none."""
    return Order(key, **{k: v for k, v in values.items() if v or k not in ("release", "prize")})


def _node_keys(file: Sections, size: int) -> list[str]:
    section = next((name for name in (*LOADS, PAIRS) if name in file.rows), "NODE_COORD")
    if section == "NODE_COORD" and "CAPACITY" in (*file.headers, *file.rows):
        section = "DEMAND"
    if section == "NODE_COORD" and section not in file.rows:
        return [str(k) for k in range(1, size + 1)]
    if len(rows := file.by_id(section, _width(file, section))) != size:
        what = "nodes" if section == "NODE_COORD" else "demand rows"
        raise file.header("DIMENSION").fail(f"DIMENSION does not match {len(rows)} {what}")
    return sorted(rows, key=int)


def _width(file: Sections, section: str) -> int:
    """The number of values in a row: for loads, as many as a vehicle has capacities."""
    if section not in LOADS:
        return 6 if section == PAIRS else 2
    return (
        max(len(file.rows["CAPACITY"][0].text.split()) - 1, 1) if file.rows.get("CAPACITY") else 1
    )


def _nodes(file: Sections, keys: list[str], has_matrix: bool) -> dict[str, dict[str, Any]]:
    nodes: dict[str, dict[str, Any]] = {key: {} for key in keys}
    drawn = "DISPLAY_DATA" if has_matrix and "NODE_COORD" not in file.rows else "NODE_COORD"
    for section, field in ((name, field) for name, field in LOADS.items() if name in file.rows):
        for key, (line, words) in file.for_each(section, _width(file, section), nodes).items():
            amounts = [line.amount(word, field) for word in words]
            nodes[key].setdefault(field, amounts if amounts[1:] else amounts[0])
    for section, fields in ({drawn: "x y"} | NUMBERS).items():
        if section in file.rows or (section == drawn and not has_matrix):
            read, names = Line.real if section == drawn else Line.amount, fields.split()
            for key, (line, words) in file.for_each(section, len(names), nodes).items():
                nodes[key] |= {n: read(line, w, n) for n, w in zip(names, words, strict=True)}
                if nodes[key].get("closes", math.inf) < nodes[key].get("opens", 0):
                    raise line.fail(f"node {key} closes before it opens")
    if PAIRS in file.rows:
        rows = file.for_each(PAIRS, _width(file, PAIRS), nodes)
        tasks = {
            key: Task(
                line, line.real(w[0], "the demand"), *(str(line.whole(n, "a node")) for n in w[4:])
            )
            for key, (line, w) in rows.items()
        }
        for key, (line, words) in rows.items():
            times = zip(("opens", "closes", "service"), words[1:], strict=False)
            nodes[key] |= {n: line.amount(word, n) for n, word in times} | linked(key, tasks)
    for place, node in enumerate(nodes.values() if has_matrix else ()):
        node["place"] = place
    return nodes


def _linehauls_first(day: Instance, keys: list[str], homes: dict[str, Any]) -> Instance:
    """Put linehauls before backhauls, by making forbidden legs longer than a vehicle may drive."""
    limits.require_at_most(len(keys), limits.MATRIX_PLACES, "places in a matrix")
    rows = {key: k for k, key in enumerate(keys)}
    sites = {o.id: o.site for o in day.orders} | {k: Located(k, **v).site for k, v in homes.items()}
    points = np.array([sites[key] for key in keys])
    distance = replace(day.travel, rounding="none").between(points[:, None], points[None])[0].copy()
    longest = math.ceil(distance.max(axis=1).sum() + len(keys))
    backhauls = [rows[order.id] for order in day.orders if order.pickup]
    linehauls = [rows[order.id] for order in day.orders if any(order.demands)]
    distance[np.ix_([rows[key] for key in homes], backhauls)] = 2 * longest
    distance[np.ix_(backhauls, linehauls)] = 2 * longest
    places = {sites[key]: rows[key] for key in homes}
    return replace(
        day,
        orders=[replace(order, place=rows[order.id]) for order in day.orders],
        vehicles=[
            replace(v, place=places[v.site], max_distance=min(v.max_distance, longest))
            for v in day.vehicles
        ],
        travel=replace(day.travel, distance=distance),
        _source={"depots": [(*site[:2], row) for site, row in places.items()]},
    )


def _depots(file: Sections, nodes: list[str], is_tour: bool) -> list[str]:
    if (is_tour or file.ended) and "DEPOT" not in file.rows:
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
