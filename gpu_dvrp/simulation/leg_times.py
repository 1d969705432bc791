"""Read a leg's times from its record, as exactly as float64 can give them.

The kernels round durations up. So a time is taken from them only where the vehicle waited or
rested; otherwise it is the sum of the exact durations.
"""

from cuda_kernels.simulation.arithmetic import INFINITE
from cuda_kernels.simulation.records import LEG
from gpu_dvrp.model.day_rules import Rules
from gpu_dvrp.model.result import Rest
from gpu_dvrp.schedule.legs import Leg, service_start
from gpu_dvrp.schedule.state import VehicleState
from gpu_dvrp.simulation.columns.day import DayColumns
from gpu_dvrp.simulation.columns.fixed_point import Fixed


class LegTimes:
    def __init__(self, columns: DayColumns, rules: Rules) -> None:
        self._columns, self._diverts = columns, rules.diverts
        self.moments: dict[int, float] = {}  # the exact times of decisions

    def moment(self, fixed: int) -> float:
        return self.moments[fixed] if fixed in self.moments else self._columns.clock.time(fixed)

    def timed(
        self, state: VehicleState, number: int, own: list[int], before: list[int], starts: Fixed
    ) -> Leg:
        """A vehicle's next leg, from its record, that of the leg before, and its breaks' starts."""
        leg, depart = state.ahead[0], state.free_at
        if own[LEG.depart] > before[LEG.start] + before[LEG.service_duration]:
            depart = max(depart, self.moment(own[LEG.depart]))
        if leg.order and not self._diverts:
            depart = max(depart, self._columns.known_at[number // 2])
        arrive = depart + leg.duration
        if own[LEG.arrive] > own[LEG.depart] + own[LEG.duration]:
            arrive = max(arrive, self.moment(own[LEG.arrive]))
        rests = []
        for k in range(before[LEG.rested], own[LEG.rested]):
            start = self.moment(int(starts[k]))
            rests.append(Rest(start, start + state.vehicle_type.breaks[k].duration))
        opens = [self.moment(own[LEG.opens])] if own[LEG.opens] > -INFINITE else []
        start = service_start(leg.order, max([arrive, *opens, *(rest.end for rest in rests)]))
        return Leg(*leg[:5], depart, arrive, start, tuple(rests))
