"""Li and Lim's paired pick-ups and deliveries."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from gpu_dvrp.formats.benchmarks.sections import Line, numbered_lines
from gpu_dvrp.formats.benchmarks.solomon import fleet_at_depot
from gpu_dvrp.model import limits
from gpu_dvrp.model.files import blame, log
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.travel import Travel

VEHICLES_FIRST = 10_000.0  # a fixed cost that no saving in distance matches on these files
_NUMBER = r"[ \t]+-?[\d.]+"
_START = re.compile(rf"\s*\d+(?:{_NUMBER}){{2}}\s*\n\s*0(?:{_NUMBER}){{8}}[ \t\r]*(\n|$)")


class Task(NamedTuple):
    line: Line
    amount: float  # negative at a delivery
    pickup: str  # "0" for none
    delivery: str


def recognises(text: str) -> bool:
    return bool(_START.match(text[:1000]))


def parse(text: str, name: str) -> Instance:
    first, *rows = numbered_lines(text)
    limits.require_at_most(len(rows) - 1, limits.ORDERS, "orders")
    count, capacity, speed = first.words(3, "the first line")
    tasks: dict[str, Task] = {}
    for line in rows:
        key, _, _, amount, *_, pickup, delivery = line.words(9, "the tasks")
        key, pickup, delivery = (str(line.whole(n, "a task's id")) for n in (key, pickup, delivery))
        if key in tasks:
            raise line.fail(f"id {key} is already used on line {tasks[key].line.number}")
        tasks[key] = Task(line, line.real(amount, "the demand"), pickup, delivery)
    depot, *orders = (_order(key, tasks) for key in tasks)
    if depot.service or tasks["0"].amount:
        raise rows[0].fail("the first task is the depot, which has no demand or service time")
    fleet = replace(fleet_at_depot(depot, first, count, capacity), fixed_cost=VEHICLES_FIRST)
    with blame(line=first.number):
        travel = Travel(speed=first.amount(speed, "the speed") or 1)  # some copies have 0
    log.info(
        "Vehicles come first, at a fixed cost of %g, or at what --fixed-cost gives", VEHICLES_FIRST
    )
    return Instance(orders, [fleet], travel, name=name)


def _order(key: str, tasks: Mapping[str, Task]) -> Order:
    line = tasks[key].line
    _, x, y, _, *words = line.words(9, "the tasks")
    opens, closes, service = (line.amount(word, "a time") for word in words[:3])
    with blame(line=line.number):
        position = line.real(x, "x"), line.real(y, "y")
        return Order(
            key, *position, opens=opens, closes=closes, service=service, **linked(key, tasks)
        )


def linked(key: str, tasks: Mapping[str, Task]) -> dict[str, Any]:
    """The fields that make a task half of a shipment."""
    line, amount, pickup, delivery = tasks[key]
    if pickup == delivery == "0":
        if amount:
            raise line.fail(f"task {key} has a demand, but neither a pick-up nor a delivery")
        return {}
    partner = tasks.get(delivery if pickup == "0" else pickup)
    if not partner:
        raise line.fail(f"task {key} is paired with one that the file lacks; is it cut off?")
    if pickup == "0" and partner[1:] == (-amount, key, "0") and amount >= 0:
        return {"pickup": amount, "deliver_to": delivery}
    if delivery == "0" and partner[1:] == (-amount, "0", key) and amount <= 0:
        return {"picked_up_at": pickup}
    raise line.fail(f"task {key} does not match its other half, on line {partner.line.number}")
