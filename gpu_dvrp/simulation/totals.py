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
    overtime: float

    @classmethod
    def of(cls, instance: Instance, result: Result) -> "RunTotals":
        optional = {n for o in instance.orders if o.prize is not None for n in (o.id, o.partner)}
        return cls(
            cost=result.distance + result.fixed_cost if result.cost is None else result.cost,
            distance=result.distance,
            rejected=len(result.rejected),
            unserved=sum(entry.order not in optional for entry in result.rejected),
            lateness=result.lateness,
            vehicles=result.vehicles,
            overtime=result.overtime,
        )
