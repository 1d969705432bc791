"""What a timetable is asked: some legs of a vehicle, and how long it may put them off."""

from typing import NamedTuple

from cuda_kernels.runtime.team import Longs

SLACK_PARTS = 50  # of the least margin, one is kept against a limit on a ride or on the time out


class Holding(NamedTuple):
    orders: int  # whether it waits before orders too, and not only before its last return
    margin: int  # the time by which it sets off before it must
    until: int  # the next decision: what cannot wait for it leaves at once
    least: int  # of the margin, what it keeps even where that has a price
    spares_waiting: int  # with soft deadlines or rides, it sets off no sooner than is of use


class LegRange(NamedTuple):
    """A vehicle's legs from one on. Those before it have their times."""

    vehicle: int
    before: int
    first: int
    last: int
    now: int  # no leg starts earlier
    bounds: Longs  # scratch memory for the rich timetable: two times for each leg and count
    counts: int  # of breaks that a vehicle of this launch may have taken: the most, plus one
