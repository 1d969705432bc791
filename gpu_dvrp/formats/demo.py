"""The bundled day: made by this project, the same on every machine."""

from dataclasses import replace
from importlib.resources import as_file, files

from gpu_dvrp.formats import read
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.vehicle import Break


def demo_day() -> Instance:
    """Eighty orders in four neighbourhoods, half of which come in during the morning."""
    with as_file(files("gpu_dvrp.formats") / "demo.vrp") as path:
        return read(path)


def rich_demo_day() -> Instance:
    """Its first orders with shipments, prizes and gaps, and its vehicles with breaks and limits."""
    day = demo_day()
    noon, orders = (day.start + day.end) / 2, list(day.orders[:30])
    for k in range(0, len(orders), 5):
        first, second, third = orders[k : k + 3]
        orders[k] = replace(first, demand=0, pickup=second.demands, deliver_to=second.id)
        orders[k + 2] = replace(third, prize=20, windows=((day.start, noon / 2), (noon, day.end)))
    lunch = Break(noon / 20, ((noon * 0.9, noon * 1.1),))
    fleet = [replace(vehicle, breaks=(lunch,), max_elapsed=noon * 1.8) for vehicle in day.vehicles]
    return replace(day, orders=orders, vehicles=fleet)


def demo_with_history() -> Instance:
    """Every second order, the first with a deadline, and the others as the day before."""
    day = demo_day()
    first, *others = day.orders[::2]
    urgent = replace(first, reveal=day.start, closes=day.start + (day.end - day.start) / 4)
    return replace(day, orders=[urgent, *others], cutoff=None, _history=[day.orders[1::2]])
