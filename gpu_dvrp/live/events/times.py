"""Read an event's times as tables' are read, and refuse those that cannot be meant."""

import math
from datetime import date
from typing import Any

from gpu_dvrp.formats.tables.layout import grid
from gpu_dvrp.formats.tables.values.times import (
    EPOCH_SECONDS,
    Moment,
    moment_of_epoch,
    ordinal,
    parse_moment,
)
from gpu_dvrp.live.tracking.records import Clock
from gpu_dvrp.model import limits
from gpu_dvrp.model.clock import DAY, format_time
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.instance import Instance


class Times:
    """Read an event's times. The first with a date or zone sets it in `clock`, if unset."""

    def __init__(self, day: Instance, clock: Clock) -> None:
        self.day, self.clock = day, clock

    def read(self, value: Any, closing: bool = False) -> float:
        try:
            moment = parse_moment(value) if isinstance(value, str) else None
            number = grid.number(value, None) if isinstance(value, str) and not moment else value
        except ValueError:
            moment = number = None
        if moment:
            return self._minutes(moment, closing)
        if isinstance(number, bool) or not (
            isinstance(number, int | float) and abs(number) < 1e300
        ):
            raise InputError(
                f"a time is a number, or like 9:30 or 2026-05-11T09:30, not {value!r:.40}"
            )
        if self.day.clock and number >= EPOCH_SECONDS.start:
            if self.clock.date and (moment := moment_of_epoch(float(number))):
                return self._minutes(moment, closing)
            raise InputError(
                f"{value} looks like Unix time, and this day has no date; write 2026-05-11T09:30"
            )
        limits.require_at_most(abs(number), int(limits.MAGNITUDE), "units of time")
        return float(number)

    def require_plausible(self, time: float, deliberate: bool) -> None:
        """Refuse a leap of the clock far beyond the last shift, unless it is deliberate."""
        now, end = self.clock.now, self.day.end
        half = max(end - self.day.start, DAY / 6 * self.day.clock) / 2
        if deliberate and not (end < EPOCH_SECONDS.start < time):
            return
        if time > end and time - now > half:
            raise InputError(
                f"the time {self.format_time(time)} is far beyond the last shift, which ends at"
                f" {self.format_time(end)}, and the clock is at {self.format_time(now)}"
                + ("" if deliberate else "; if it is right, `advance` to it first")
            )
        if self.day.clock and end == math.inf and time - now > 2 * DAY:
            raise InputError("this time is days ahead; if it is right, `advance` to it first")

    def format_time(self, time: float) -> str:
        return format_time(time, self.day.clock)

    def _minutes(self, moment: Moment, closing: bool) -> float:
        minutes = DAY * closing if moment.minutes is None else moment.minutes
        if moment.zone is not None:
            if self.clock.zone is None:
                self.clock = self.clock._replace(zone=moment.zone)
            minutes += (self.clock.zone or 0) - moment.zone
        if not moment.day:
            return minutes + DAY * self._likeliest_day(minutes)
        days = {ordinal(moment.day, day_first) for day_first in (True, False)} - {None}
        if len(days) != 1:
            raise InputError(f"{moment.day} is no clear date; write year-month-day")
        day = days.pop() or 0
        if not self.clock.date:
            first = date.fromordinal(max(day - self._likeliest_day(minutes), 1))
            self.clock = self.clock._replace(date=first.isoformat())
        return minutes + DAY * (day - date.fromisoformat(str(self.clock.date)).toordinal())

    def _likeliest_day(self, minutes: float) -> int:
        """The day on which a clock time is nearest to the hours that lie ahead."""
        now, end = self.clock.now, self.day.end
        if minutes >= DAY or not self.day.clock:
            return 0
        until, today = max(min(end, now + DAY / 2), now), max(int(now // DAY), 0)
        days = range(max(today - 1, 0), today + 1 + (today * DAY + DAY <= until and end < math.inf))
        return min(days, key=lambda k: max(now - minutes - k * DAY, minutes + k * DAY - until, 0))
