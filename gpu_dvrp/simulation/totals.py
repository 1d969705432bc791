"""The few numbers that say how a run went."""

from typing import NamedTuple

from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.result import Result


class RunTotals(NamedTuple):
    cost: float
    distance: float
    rejected: int
    unserved: int  # the rejected orders that are not optional
    lateness: float
    vehicles: int

    @classmethod
    def of(cls, instance: Instance, result: Result) -> "RunTotals":
        orders = {order.id: order for order in instance.orders}
        optional = {n for o in instance.orders if o.prize is not None for n in (o.id, o.partner)}
        stops = (stop for route in result.routes for stop in route.stops)
        delays = (stop.start - orders[stop.order].closes for stop in stops)
        return cls(
            cost=result.distance + result.fixed_cost if result.cost is None else result.cost,
            distance=result.distance,
            rejected=len(result.rejected),
            unserved=sum(entry.order not in optional for entry in result.rejected),
            lateness=sum(delay for delay in delays if delay > 1e-6),
            vehicles=result.vehicles,
        )
