"""Follow on the host the legs that `drive_days` has driven, under travel noise or a safety margin.

A committed leg has estimated times until its vehicle arrives. So each vehicle's state is kept as
of its last arrival, and the legs after that are driven anew at each decision.
"""

import math
from collections.abc import Iterable

from cuda_kernels.simulation.records import LEG, PARTS
from gpu_dvrp.model.day_rules import Rules
from gpu_dvrp.model.safety_margin import padding_factor
from gpu_dvrp.schedule.legs import Leg
from gpu_dvrp.schedule.state import VehicleState
from gpu_dvrp.simulation.columns.day import DayColumns
from gpu_dvrp.simulation.columns.fixed_point import Fixed
from gpu_dvrp.simulation.leg_times import LegRecords, LegTimes


class TrueTimes:
    def __init__(self, columns: DayColumns, rules: Rules, times: LegTimes) -> None:
        self._times, self._padding = times, padding_factor(rules.safety_margin)
        self._orders = {order.id: order for order in columns.orders}
        self._types = {own.id: own for own in columns.instance.vehicles}
        self._arrived: dict[str, VehicleState] = {}  # `ahead` has the committed legs after that
        self.last_arrivals: dict[str, int] = {}  # the number of each vehicle's leg

    def drive(
        self, planned: VehicleState, committed: Iterable[LegRecords], rests: Fixed
    ) -> VehicleState:
        """A new state for a vehicle, after the legs that it has committed since its last arrival.

        The rest of its plan is kept. Limits that were relaxed for a search are the true ones again.
        """
        name = planned.name
        if name not in self._arrived:
            self._arrived[name] = VehicleState.at_depot(name, self._types[planned.vehicle_type.id])
        state = arrived = self._arrived[name]
        state.ahead += (
            leg._replace(order=leg.order and self._orders[leg.order.id]) for leg in planned.ahead
        )
        for number, own, before in committed:
            if own[LEG.has_arrived]:
                state.ahead[0] = self._as_driven(state.ahead[0], own[LEG.delay])
                self.last_arrivals[name] = number
            elif state is arrived:
                state = arrived.copy()
            leg = self._times.timed(state, number, own, before, rests)
            state.ahead[0] = self._with_start(leg, own)
            state.commit()
        state = arrived.copy() if state is arrived else state
        for _ in state.ahead:
            arrived.ahead.pop()
        return state

    def _with_start(self, leg: Leg, own: list[int]) -> Leg:
        """Take the kernel's start where it does not follow from the leg's other times.

        An estimate does not say when its breaks start, and a ride may wait for its planned start.
        """
        start = max(self._times.moment(own[LEG.start]), leg.arrive)
        if not own[LEG.has_arrived]:
            return leg._replace(start=start)
        if leg.order and leg.order.max_ride < math.inf and own[LEG.start] > own[LEG.arrive]:
            return leg._replace(start=max(start, leg.start))
        return leg

    def _as_driven(self, leg: Leg, delay_in_parts: int) -> Leg:
        expected = leg.duration / self._padding
        delay = expected * delay_in_parts / PARTS
        return leg._replace(duration=expected + delay, delay=delay)
