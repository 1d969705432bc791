"""The earliest and latest times of a sequence of stops with several windows, and with breaks.

Times are kept for each number of breaks taken so far, so every way to place them is weighed.
"""

import math
from collections.abc import Iterator, Sequence
from enum import IntEnum
from itertools import combinations
from typing import NamedTuple

from gpu_dvrp.model.result import Rest
from gpu_dvrp.model.validation import Windows
from gpu_dvrp.model.vehicle import Break
from gpu_dvrp.schedule.legs import exceeds

TimesByBreaks = list[float]  # by the number of breaks taken
ANY_TIME: Windows = ((-math.inf, math.inf),)


class Riding(IntEnum):
    """Whether a load with a limit on its ride is on board. The vehicle is then not held."""

    NO = 0
    BEGUN = 1  # the pick-up is committed, so the delivery simply has a deadline
    PLANNED = 2  # no break is planned on such a leg


class TimedLeg(NamedTuple):
    """What a leg asks of the clock."""

    not_before: float  # for setting off
    duration: float
    windows: Windows
    service_duration: float
    opens: float = -math.inf  # these two narrow the windows
    closes: float = math.inf
    riding: Riding = Riding.NO

    def first_start(self, clock: float) -> float:
        """The first moment from `clock` on at which its service can start; infinite if none."""
        start = soonest(self.windows, max(clock, self.opens))
        return math.inf if start > self.closes and exceeds(start, self.closes) else start

    def last_start(self, clock: float) -> float:
        start = latest(self.windows, min(clock, self.closes))
        return -math.inf if start < self.opens and exceeds(self.opens, start) else start


class Arrival(NamedTuple):
    clock: float
    rests: tuple[Rest, ...]


class Shift(NamedTuple):
    start: float
    length: float


def soonest(windows: Windows, clock: float) -> float:
    """The first moment from `clock` on that lies in a window, or infinity."""
    for opens, closes in windows:
        if clock <= closes or not exceeds(clock, closes):
            return opens if opens > clock else clock
    return math.inf


def latest(windows: Windows, clock: float) -> float:
    """The last moment up to `clock` that lies in a window, or minus infinity."""
    if clock == -math.inf:
        return clock
    for opens, closes in reversed(windows):
        if opens <= clock or not exceeds(opens, clock):
            return closes if closes < clock else clock
    return -math.inf


def arrival_with_breaks(breaks: Sequence[Break], clock: float, driving: float) -> Arrival:
    """The arrival after a drive with these breaks, each as early as it can be."""
    rests = []
    for pause in breaks:
        if (start := soonest(pause.windows, clock)) == math.inf:
            return Arrival(math.inf, ())
        driving, clock = max(driving - (start - clock), 0.0), start + pause.duration
        rests.append(Rest(start, clock))
    return Arrival(clock + driving, tuple(rests))


def clock_after_breaks(breaks: Sequence[Break], clock: float, driving: float) -> float:
    """The time of `arrival_with_breaks`, which is much quicker to find without the rests."""
    for pause in breaks:
        if (start := soonest(pause.windows, clock)) == math.inf:
            return start
        driving, clock = max(driving - (start - clock), 0.0), start + pause.duration
    return clock + driving


def departure_with_breaks(breaks: Sequence[Break], clock: float, driving: float) -> float:
    """The last moment to set off on a drive with these breaks, and arrive by `clock`."""
    for pause in reversed(breaks):
        if (start := latest(pause.windows, clock - pause.duration)) == -math.inf:
            return start
        if start < math.inf:
            driving, clock = max(driving - (clock - pause.duration - start), 0.0), start
    return clock - driving


class TimeBounds:
    """The last step ends the day. Breaks that are left then are taken there, before `closes`."""

    def __init__(
        self, steps: Sequence[TimedLeg], breaks: Sequence[Break], free_at: float, closes: float
    ) -> None:
        self.steps, self.breaks = steps, breaks
        self._counts = counts = range(len(breaks) + 1)
        self.ready = [
            max(clock_after_breaks(breaks[:k], free_at, 0), steps[0].not_before) for k in counts
        ]
        self._home_by = [departure_with_breaks(breaks[k:], closes, 0) for k in counts]
        # The breaks that one leg may take, after the numbers taken before and after that leg.
        self._runs_of_breaks = [(j, k, breaks[j:k]) for j, k in combinations(counts, 2)]

    def end_after(self, start: float, first: int | None = None, last: int | None = None) -> float:
        """The earliest end; if given, with so many breaks before the start and the end."""
        times = [
            max(t, start) if first in (None, k) else math.inf for k, t in enumerate(self.ready)
        ]
        for number, step in enumerate(self.steps):
            arrivals = self.arrivals(times, number)
            times = [step.first_start(time) + step.service_duration for time in arrivals]
        ends = zip(self._counts, times, self._home_by, strict=True)
        return min(
            (t for k, t, by in ends if last in (None, k) and not exceeds(t, by)), default=math.inf
        )

    def arrivals(self, times: TimesByBreaks, number: int) -> TimesByBreaks:
        """The earliest arrivals of a step, from the times at which the vehicle is free for it."""
        step = self.steps[number]
        if number and step.not_before > -math.inf:
            times = [max(time, step.not_before) for time in self._onward(times, step, 0)]
        return self._onward(times, step, step.duration)

    def due(
        self, end: float, last: int | None = None
    ) -> tuple[list[TimesByBreaks], list[TimesByBreaks]]:
        """For each step, the latest departures and the latest arrivals that keep to an end."""
        times = [
            min(end, t) if last in (None, k) else -math.inf for k, t in enumerate(self._home_by)
        ]
        departures, arrivals = [], []
        for step in reversed(self.steps):
            arrivals.append([step.last_start(time - step.service_duration) for time in times])
            times = self._back(arrivals[-1], step, step.duration)
            times = [
                -math.inf if t == -math.inf or exceeds(step.not_before, t) else t for t in times
            ]
            departures.append(times)
            times = self._back(times, step, 0)
        return departures[::-1], arrivals[::-1]

    def shifts(self) -> Iterator[Shift]:
        """For each way through the windows, its earliest start with the least waiting."""
        busy = sum(step.duration + step.service_duration for step in self.steps)
        for first, last in ((a, b) for a in self._counts for b in self._counts[a:]):
            start = self.ready[first]
            unbroken = busy + sum(pause.duration for pause in self.breaks[first:last])
            while start < math.inf and (end := self.end_after(start, first, last)) < math.inf:
                start = max(start, self.due(end, last)[0][0][first])
                yield Shift(start, end - start)
                nudge = 1e-5 + 1e-11 * abs(end)  # past the window that binds
                if end - start <= unbroken + nudge / 10:
                    break
                start += nudge

    def _onward(self, times: TimesByBreaks, step: TimedLeg, driving: float) -> TimesByBreaks:
        if not self.breaks or step.riding is Riding.PLANNED:
            return [time + driving for time in times]
        return [
            min(clock_after_breaks(self.breaks[j:k], times[j], driving) for j in range(k + 1))
            for k in self._counts
        ]

    def _back(self, times: TimesByBreaks, step: TimedLeg, driving: float) -> TimesByBreaks:
        if not self.breaks or step.riding is Riding.PLANNED:
            return [time - driving for time in times]
        departures = [time - driving for time in times]
        for before, after, breaks in self._runs_of_breaks:
            departure = departure_with_breaks(breaks, times[after], driving)
            if departure > departures[before]:
                departures[before] = departure
        return departures
