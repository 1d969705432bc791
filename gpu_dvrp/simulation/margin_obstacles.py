"""Tell the orders that are impossible from those that only a safety margin rules out."""

from collections.abc import Sequence

from gpu_dvrp.model.order import Order
from gpu_dvrp.model.safety_margin import PaddedTravel
from gpu_dvrp.model.travel import Travel
from gpu_dvrp.schedule.screening import Obstacle, obstacles
from gpu_dvrp.schedule.state import VehicleState

NEEDS_NO_MARGIN = "a vehicle could serve it only without the policy's safety margin"


def obstacles_with_margin(
    orders: Sequence[Order], states: Sequence[VehicleState], travel: Travel, now: float, clock: bool
) -> dict[str, Obstacle]:
    """`obstacles` by the travel times of plans, with reasons that hold for the real ones."""
    found = obstacles(orders, states, travel, now, clock)
    if not (found and isinstance(travel, PaddedTravel)):
        return found
    real = obstacles([o for o in orders if o.id in found], states, travel.real, now, clock)
    return {
        name: own._replace(reason=real[name].reason if name in real else NEEDS_NO_MARGIN)
        for name, own in found.items()
    }
