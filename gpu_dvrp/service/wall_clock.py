"""Turn the time of day into the minutes of a live day."""

import math
import time
from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta

from gpu_dvrp.live.events.wall_time import WallTime
from gpu_dvrp.live.tracking.fleet_state import FleetState
from gpu_dvrp.model.clock import DAY, format_time
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import log

EPOCH = date(1970, 1, 1)


class WallClock:
    """A day without a zone gets this computer's, and one without a date that of its next shift."""

    def __init__(self, fleet: FleetState, unix_time: Callable[[], float] = time.time) -> None:
        clock, day, self._unix_time = fleet.ledger.clock, fleet.empty_day, unix_time
        local = datetime.fromtimestamp(unix_time(), UTC).astimezone().utcoffset()
        self._zone = (
            (local or timedelta()) / timedelta(minutes=1) if clock.zone is None else clock.zone
        )
        has_begun = fleet.now > day.start
        if clock.date:
            self._day = (date.fromisoformat(clock.date) - EPOCH).days
        else:
            self._day, minutes = map(int, divmod(unix_time() / 60 + self._zone, DAY))
            if minutes < day.start and minutes + DAY <= day.end < math.inf:  # in a night shift
                self._day -= 1
            elif minutes >= day.end and not has_begun:
                self._day += 1
        now = self.now()
        if now.minutes > day.end and not has_begun:
            raise InputError(
                f"the shifts of {now.date} are over; to play that day, use --clock events"
            )
        if now.minutes > day.end:
            log.warning("The shifts of %s are over, so new orders will be rejected", now.date)
        elif now.minutes < fleet.now - 1:
            log.info("The day's clock waits for %s on %s", format_time(fleet.now, True), now.date)

    def now(self) -> WallTime:
        minutes = (self._unix_time() - self._day * DAY * 60) / 60 + self._zone
        return WallTime(round(minutes, 4), str(EPOCH + timedelta(self._day)), self._zone)


def clock_for(fleet: FleetState, choice: str | None) -> WallClock | None:
    """The clock that `--clock` names. None means that only events move the day."""
    if choice == "events":
        return None
    if fleet.instance.clock:
        return WallClock(fleet)
    if choice:
        raise InputError("this day has no clock times; give it a --shift such as 8:00-17:00")
    log.info("This day has no clock times, so only the times of events move it")
    return None
