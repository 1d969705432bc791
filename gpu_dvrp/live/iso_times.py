"""Add ISO 8601 times beside the minutes in a reply, on a day that has dates."""

from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from gpu_dvrp.live.tracking.records import Clock


class _Shape(NamedTuple):
    """The keys of an object that hold times, and those that hold further objects with times.

    Other keys are left alone, since they may be an order's own.
    """

    times: tuple[str, ...]
    parts: dict[str, "_Shape"]


_BREAK, _PROMISE = _Shape(("start", "end"), {}), _Shape(("opens", "closes"), {})
_STOP = _Shape(("depart", "arrive", "start"), {"breaks": _BREAK})
_TRIP = _Shape(("depart",), {})
_REPLY = _Shape(
    ("time", "arrival", "leaves", "leave_at", "return_at", "until"),
    {
        "promise": _PROMISE,
        "delivery": _Shape(("arrival",), {"promise": _PROMISE}),
        "stop": _STOP,
        "breaks": _BREAK,
        "vehicles": _Shape((), {"committed": _STOP, "planned": _STOP}),
        "load": _TRIP,
        "left": _TRIP,
        "waiting": _Shape(("until",), {}),
    },
)


def add_iso_times(reply: dict[str, Any], clock: Clock) -> None:
    """Give each time a twin whose key ends in _iso, with the day's offset if it has one."""
    if clock.date:
        _add(reply, _REPLY, datetime.fromisoformat(clock.date), _offset(clock.zone))


def _add(entry: dict[str, Any], shape: _Shape, midnight: datetime, offset: str) -> None:
    for key in shape.times:
        if key in entry:
            with suppress(OverflowError):  # beyond the year 9999
                moment = midnight + timedelta(seconds=round(entry[key] * 60))
                entry.setdefault(f"{key}_iso", moment.isoformat() + offset)
    for key, inner in shape.parts.items():
        value = entry.get(key)
        for part in value if isinstance(value, list) else [value]:
            if isinstance(part, dict):
                _add(part, inner, midnight, offset)


def _offset(zone: float | None) -> str:
    if zone is None:
        return ""
    hours, minutes = divmod(round(abs(zone)), 60)
    return f"{'-' if zone < 0 else '+'}{hours:02}:{minutes:02}"
