"""An instance's starting plan, as a plan for the snapshot of its first decision."""

from collections.abc import Sequence

from gpu_dvrp.model.files import log
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.schedule.route import schedule
from gpu_dvrp.schedule.state import VehicleState
from gpu_dvrp.simulation.snapshot import Plan, Snapshot


def starting_plan_for(snapshot: Snapshot, instance: Instance, orders: Sequence[Order]) -> Plan:
    """The given routes through those of the snapshot's `orders` that they list.

    A route that the run's options or missing orders make infeasible is left out, with a warning.
    """
    numbers = {order.id: k for k, order in enumerate(orders)}
    vehicles = {name: k for k, name in enumerate(snapshot.vehicles.id)}
    plan: Plan = [[] for _ in vehicles]
    for name, ids in instance._starting_plan.items():
        route, vehicle_type = [numbers[i] for i in ids if i in numbers], instance.vehicle(name)
        if route and vehicle_type and name in vehicles:
            state, stops = VehicleState.at_depot(name, vehicle_type), [orders[k] for k in route]
            if not schedule(state, stops, instance.travel, snapshot.time).violations:
                plan[vehicles[name]] = route
                continue
        log.warning("The starting route of vehicle %s does not fit this run, and is not used", name)
    return plan
