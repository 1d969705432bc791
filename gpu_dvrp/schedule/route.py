"""Schedule a vehicle's stops, from wherever it is in its day."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from gpu_dvrp.model.travel import Travel
from gpu_dvrp.schedule.legs import AT_ONCE, Hold, Leg, Stops
from gpu_dvrp.schedule.measuring import measure
from gpu_dvrp.schedule.state import VehicleState
from gpu_dvrp.schedule.timetable import timetable
from gpu_dvrp.schedule.totals import DayTotals
from gpu_dvrp.schedule.violations import Violation, violations_of


@dataclass
class Schedule:
    """A vehicle's remaining legs with their times. A stop that cannot be on time is late."""

    state: VehicleState
    legs: Sequence[Leg]

    @classmethod
    def of(cls, state: VehicleState) -> "Schedule":
        """The schedule that a vehicle has at present."""
        return cls(state, list(state.ahead))

    @cached_property
    def totals(self) -> DayTotals:
        """The totals of the vehicle's whole day, with what it has driven already."""
        return DayTotals.of(self.state, self.legs)

    @property
    def cost(self) -> float:
        """The cost of the vehicle's whole day, which is 0 if it stays at home."""
        return self.totals.cost(self.state.vehicle_type) if self.legs or self.state.used else 0.0

    @cached_property
    def violations(self) -> list[Violation]:
        return list(violations_of(self.state, self.legs))


def schedule(
    state: VehicleState, stops: Stops, travel: Travel, now: float, hold: Hold = AT_ONCE
) -> Schedule:
    """Time some stops and the way home. `hold` says how long departures may be put off."""
    return schedule_all({state: stops}, travel, now, hold)[state]


def schedule_all(
    stops: Mapping[VehicleState, Stops], travel: Travel, now: float, hold: Hold = AT_ONCE
) -> dict[VehicleState, Schedule]:
    """`schedule` for several vehicles, whose legs are measured together."""
    measured = measure(stops, travel).items()
    return {state: Schedule(state, timetable(state, legs, now, hold)) for state, legs in measured}
