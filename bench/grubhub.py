"""Reads a day of Grubhub's meal delivery set (Reyes et al. 2018) as an `Instance`.

The set's pick-ups and drop-offs are moments in the middle of a four-minute stop. Our times are of
the start of a stop, so they are `HALF_STOP` earlier.
"""

import csv

import numpy as np

from gpu_dvrp import Instance, Order, Travel, Vehicle

HALF_STOP = 2
MAX_CLICK_TO_DOOR = 90


def read(folder):
    """The day in a folder of four tables. Its cost is the minutes from click to door."""
    restaurants, meals, couriers = (
        _table(folder, name) for name in ("restaurants", "orders", "couriers")
    )
    sites = restaurants | meals | couriers
    places = {name: k for k, name in enumerate(sites)}
    points = np.array([[float(site["x"]), float(site["y"])] for site in sites.values()])
    [parameters] = _table(folder, "instance_parameters").values()
    metres = np.linalg.norm(points[:, None] - points, axis=2)
    minutes = np.ceil(metres / float(parameters["meters_per_minute"]))
    orders = [stop for meal in meals.values() for stop in _stops(meal, places)]
    vehicles = [_vehicle(courier, places) for courier in couriers.values()]
    return Instance(orders, vehicles, Travel(distance=minutes, duration=minutes))


def _table(folder, name):
    """A table's rows by their first cell."""
    with open(folder / f"{name}.txt", newline="") as file:
        reader = csv.DictReader(file, delimiter="\t")
        return {row[reader.fieldnames[0]]: row for row in reader}


def _stops(meal, places):
    name, placed = meal["order"], int(meal["placement_time"])
    yield Order(
        f"p{name}",
        place=places[meal["restaurant"]],
        service=2 * HALF_STOP,
        reveal=placed,
        opens=int(meal["ready_time"]) - HALF_STOP,
        pickup=[1],
        deliver_to=name,
    )
    yield Order(
        name,
        place=places[name],
        service=2 * HALF_STOP,
        reveal=placed,
        closes=placed + MAX_CLICK_TO_DOOR - HALF_STOP,
        late_after=placed,
        lateness_cost=1,
    )


def _vehicle(courier, places):
    """A courier, who may finish a delivery after the shift but not collect another."""
    shift_ends = int(courier["off_time"])
    return Vehicle(
        courier["courier"],
        place=places[courier["courier"]],
        capacity=1,
        opens=int(courier["on_time"]),
        last_pickup=shift_ends - HALF_STOP,
        closes=shift_ends + MAX_CLICK_TO_DOOR,
        returns=False,
        distance_cost=0,
    )
