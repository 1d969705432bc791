"""A result from the sequences of stops alone, as other tools' solution files give them."""

import math
from collections import deque
from collections.abc import Mapping, Sequence

from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.result import Rejection, Result
from gpu_dvrp.schedule.least_waiting import with_least_waiting
from gpu_dvrp.schedule.legs import Stops
from gpu_dvrp.schedule.route import schedule_all
from gpu_dvrp.schedule.state import VehicleState
from gpu_dvrp.schedule.trips import priced_totals


def as_result(
    instance: Instance, stops: Mapping[VehicleState, Stops], listed: Sequence[Order]
) -> Result:
    """A static result that `check` can judge. A feasible one is timed as `solve` would time it.

    Optional orders that it does not name are rejected, like the `listed` ones and those set aside.
    """
    schedules = schedule_all(stops, instance.travel, instance.start)
    is_feasible = not any(own.violations for own in schedules.values())
    for driver, own in schedules.items():
        driver.ahead = deque(own.legs)
        while driver.ahead:
            driver.commit()
    named = {order.id for route in (listed, *stops.values()) for order in route if order}
    optional = {
        n for o in instance.orders if o.prize is not None for n in (o.id, o.partner)
    } - named
    rejected = [Rejection(order.id, "listed as rejected") for order in listed]
    rejected += [Rejection(o.id, "it is optional") for o in instance.orders if o.id in optional]
    rejected += [Rejection(*entry) for entry in instance._set_aside.items()]
    routes = tuple(route for driver in stops for route in driver.finished_routes())
    is_whole = all(instance.vehicle(driver.name) for driver in stops)
    visits = [stop.order for route in routes for stop in route.stops]
    if is_whole and is_feasible and len(set(visits)) == len(visits):
        routes = with_least_waiting(instance, routes)
    return Result(
        instance=instance.name,
        method="unknown",
        backend="unknown",
        seed=0,
        settings={"static": True},
        distance=math.fsum(driver.driven for driver in stops),
        vehicles=len(stops),
        seconds=0.0,
        routes=routes,
        rejected=tuple(rejected),
        decisions=(),
        fixed_cost=math.fsum(driver.vehicle_type.fixed_cost for driver in stops),
        **(priced_totals(instance, routes, rejected) if is_whole else {}),  # type: ignore[arg-type]
    )
