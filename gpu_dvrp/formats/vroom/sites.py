"""VROOM knows a place by its index alone, while a site is an index and a position."""

from dataclasses import replace
from typing import TypeVar

from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.located import Located

Thing = TypeVar("Thing", bound=Located)


def with_shared_sites(day: Instance) -> Instance:
    """Give each index its first position, so that a set-up is paid once there.

    A day with no set-up times or no matrices is left as it is. The positions that were replaced
    are kept by label, for the solution to repeat.
    """
    if not (day.travel.matrices and any(order.setup for order in day.orders)):
        return day
    things: list[Located] = [*day.vehicles, *day.orders]
    first: dict[int | None, tuple[float | None, float | None]] = {}
    for thing in things:
        if thing.x is not None:
            first.setdefault(thing.place, (thing.x, thing.y))
    given = {}

    def moved(thing: Thing) -> Thing:
        x, y = first.get(thing.place, (None, None))
        if (thing.x, thing.y) == (x, y):
            return thing
        given[thing.label] = thing.x, thing.y
        return replace(thing, x=x, y=y)

    orders, vehicles = list(map(moved, day.orders)), list(map(moved, day.vehicles))
    source = {**day._source, "positions": given}
    return replace(day, orders=orders, vehicles=vehicles, _source=source)
