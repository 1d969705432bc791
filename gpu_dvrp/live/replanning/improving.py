"""Search for a better plan between events."""

import math

from gpu_dvrp.live.replanning.planner import Planner
from gpu_dvrp.live.replanning.step import note_lateness
from gpu_dvrp.live.tracking.fleet_state import FleetState
from gpu_dvrp.live.tracking.lateness import missed_limits
from gpu_dvrp.schedule.legs import exceeds
from gpu_dvrp.schedule.route import Schedule
from gpu_dvrp.schedule.state import VehicleState

LEAST_GAIN = 0.001  # of the cost of the vehicles that change; less is not worth a new plan
Delays = dict[tuple[str | None, ...], float]


def improve(planner: Planner, attempt: int) -> bool:
    """Search near one vehicle, and return whether the plan is better. If not, roll it back.

    A better plan serves the same orders and misses no limit or promise by more than before. It is
    also cheaper, or less late.
    """
    fleet = planner.fleet
    names = [name for name in planner.in_service() if any(fleet.stops(name))]
    if not names or fleet.ledger.clock.is_weighed:  # a plain search would undo the look-ahead
        return False
    orders, costs, delays = {*fleet.carriers()}, fleet.of_each(_cost), _delays(fleet)
    if planner.search_again(names[attempt % len(names)], attempt) or orders != {*fleet.carriers()}:
        return False
    new_costs, new_delays = fleet.of_each(_cost), _delays(fleet)
    if any(exceeds(by, delays.get(limit, 0.0)) for limit, by in new_delays.items()):
        return False
    changed = [name for name in {*costs, *new_costs} if costs.get(name) != new_costs.get(name)]
    before, after = (math.fsum(own.get(n, 0.0) for n in changed) for own in (costs, new_costs))
    is_less_late = exceeds(math.fsum(delays.values()), math.fsum(new_delays.values()))
    note_lateness(fleet, is_searched=True)
    return is_less_late or after < before * (1 - LEAST_GAIN)


def _cost(fleet: FleetState, driver: VehicleState) -> float:
    return Schedule.of(driver).cost


def _delays(fleet: FleetState) -> Delays:
    """By how much each limit is missed. An order's limit is the same on any vehicle."""
    return {
        (own.order,) if own.order else (name, str(own.break_number)): own.by
        for name, missed in fleet.of_each(missed_limits).items()
        for own in missed
    }
