"""Solomon's time-window format, with or without a last column of reveal times."""

import re
from dataclasses import replace
from typing import Any

from gpu_dvrp.formats.benchmarks.sections import Line, numbered_lines
from gpu_dvrp.model import limits
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import blame
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.vehicle import Vehicle

_TABLE_HEADER = re.compile(r"^\s*CUST\s*NO\.?\s+XCOORD", re.IGNORECASE | re.MULTILINE)
_FLEET_HEADER = re.compile(r"^\s*NUMBER\s+CAPACITY", re.IGNORECASE | re.MULTILINE)
_TITLES = "CUSTNO XCOORD YCOORD DEMAND READYTIME DUEDATE SERVICE(TIME)?(?P<dynamic>AVAIL(TIME)?)?"


def recognises(text: str) -> bool:
    return bool(_FLEET_HEADER.search(text[:4000]))


def parse(text: str, name: str) -> Instance:
    lines = list(numbered_lines(text))
    header = next((k for k, line in enumerate(lines) if _TABLE_HEADER.match(line.text)), len(lines))
    rows = lines[header + 1 :]
    if not rows:
        raise lines[-1].fail("the file ends before the depot's row; is it cut off?")
    limits.require_at_most(len(rows) - 1, limits.ORDERS, "orders")
    titles = re.fullmatch(
        _TITLES.replace(" ", ""), re.sub(r"[\s.]", "", lines[header].text.upper())
    )
    if not titles:
        raise lines[header].fail("these are not Solomon's columns, with or without AVAIL. TIME")
    width = 7 + bool(titles["dynamic"])

    seen: dict[str, int] = {}
    nodes = []
    for line in rows:
        node = _node(line, width)
        if seen.setdefault(node.id, line.number) != line.number:
            raise line.fail(f"id {node.id} is already used on line {seen[node.id]}")
        nodes.append(node)
    depot, *orders = nodes
    if depot.demand or depot.service:
        raise rows[0].fail("the first row is the depot, which has no demand or service time")

    fleet_at = next((k for k in range(header - 1) if _FLEET_HEADER.match(lines[k].text)), None)
    if fleet_at is None:
        raise InputError("NUMBER and CAPACITY of the vehicles are missing", lines[header].number)
    line = lines[fleet_at + 1]
    fleet = fleet_at_depot(depot, line, *line.words(2, "the vehicle table"))
    # Dynamic copies repeat the static file's title at every level, so the file's name says more.
    title = name if width == 8 or fleet_at < 2 else lines[0].text
    return Instance(orders, [fleet], name=title, slices="events" if width == 8 else None)


def fleet_at_depot(depot: Order, line: Line, count: str, capacity: str) -> Vehicle:
    """The vehicle type that a line gives by its count and capacity."""
    with blame(line=line.number):
        return Vehicle(
            "",
            depot.x,
            depot.y,
            capacity=line.amount(capacity, "the capacity"),
            count=line.whole(count, "the number of vehicles", 1),
            opens=depot.opens,
            closes=depot.closes,
        )


def _node(line: Line, width: int) -> Order:
    key, x, y, *words = line.words(width, "the customer table")
    names = "demand", "opens", "closes", "service", "reveal"
    values: dict[str, Any] = {
        name: line.amount(word, name) for name, word in zip(names, words, strict=False)
    }
    with blame(line=line.number):
        position = line.real(x, "x"), line.real(y, "y")
        return Order(str(line.whole(key, "an id")), *position, place=None, extra={}, **values)


def render(instance: Instance) -> str | None:
    """The instance with an AVAIL. TIME column, or None if this format would lose some of it."""
    [fleet, *_] = instance.vehicles
    if not (instance.has_positions and fleet.count and instance.is_plain):
        return None
    depot = Order("0", fleet.x, fleet.y, opens=fleet.opens, closes=fleet.closes)
    nodes = [
        depot,
        *(
            replace(o, closes=min(o.closes, fleet.closes))
            for o in instance.orders
            if o.opens <= fleet.closes
        ),
    ]
    columns = "x y demand opens closes service reveal".split()
    lines = [
        instance.name,
        "\nVEHICLE\nNUMBER CAPACITY",
        f"{fleet.count} {fleet.capacity:.15g}",
        "\nCUSTOMER",
        "CUST NO. XCOORD. YCOORD. DEMAND READY TIME DUE DATE SERVICE TIME AVAIL. TIME\n",
        *(" ".join([node.id, *(f"{getattr(node, c):.15g}" for c in columns)]) for node in nodes),
    ]
    text = "\n".join(lines) + "\n"
    try:
        same = parse(text, "").digest == replace(instance, orders=nodes[1:]).digest
    except InputError:
        return None
    return text if same and len(nodes) > len(instance.orders) and not instance.clock else None
