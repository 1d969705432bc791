"""Let a live day follow the time of day."""

from typing import NamedTuple

from gpu_dvrp.live.events.context import EventContext
from gpu_dvrp.live.events.event import Event
from gpu_dvrp.live.replanning.step import Disruption, replan
from gpu_dvrp.model.errors import InputError

CLOCK_SKEW = 2.0  # minutes by which a client's clock may be fast


class WallTime(NamedTuple):
    """The time of day, in minutes after midnight of `date`, at `zone` minutes ahead of UTC."""

    minutes: float
    date: str
    zone: float


def at_wall_time(event: Event, wall: WallTime) -> float:
    """Give an event without a time that of its receipt, and return the day's time then.

    The event's data stay as they were sent, so that a retry is recognised by its id.
    """
    if event.kind == "advance":
        raise InputError("this day follows the wall clock; `advance` needs --clock events")
    now = max(event.times.clock.now, wall.minutes)  # the day waits for its first shift
    if not event.is_timed:
        event.time = wall.minutes if event.kind == "position" else now
    elif event.time > max(now, wall.minutes + CLOCK_SKEW):
        given, present = map(event.times.format_time, (event.time, now))
        raise InputError(
            f"the time {given} is in the future, as it is {present} now; leave the time out, or"
            " serve with --clock events"
        )
    return now


def tick(day: EventContext, wall: WallTime) -> bool:
    """Move the clock to the time of day, with all that an `advance` would bring."""
    day.ledger.clock = day.ledger.clock._replace(date=wall.date, zone=wall.zone, is_simulated=False)
    day.advance(wall.minutes)
    day.planner.weigh()
    replan(day.planner, Disruption())
    return any(table not in ("decisions", "keys") for table, _ in day.ledger.changes())
