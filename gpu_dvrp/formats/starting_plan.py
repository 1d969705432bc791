"""Check the routes that a file gives for the search to start from."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.schedule.route import schedule_all
from gpu_dvrp.schedule.state import VehicleState


def with_starting_plan(day: Instance, routes: Mapping[str, Sequence[str]], key: str) -> Instance:
    """The day with these routes, by vehicle name, as its starting plan. Each must be feasible.

    `key` is what the file calls them.
    """
    plan = {name: tuple(route) for name, route in routes.items() if route}
    if not plan:
        return day
    orders, seen = {order.id: order for order in day.orders}, set[str]()
    stops: dict[VehicleState, list[Order]] = {}
    for name, route in plan.items():
        if not (vehicle_type := day.vehicle(name)):
            raise InputError(f"{key}: there is no vehicle {name:.40}")
        for order in route:
            if order not in orders:
                raise InputError(f"{key} of vehicle {name}: there is no order {order:.40}")
            if order in seen:
                raise InputError(f"{key} of vehicle {name}: order {order} is listed twice")
            seen.add(order)
        stops[VehicleState.at_depot(name, vehicle_type)] = [orders[order] for order in route]
    for state, schedule in schedule_all(stops, day.travel, day.start).items():
        if schedule.violations:
            raise InputError(
                f"{key} must be a feasible route, but vehicle {state.name} {schedule.violations[0]}"
            )
    return replace(day, _starting_plan=plan)
