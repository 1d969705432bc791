"""Check an event's form before it may change anything."""

import json
import re
from typing import Any

from gpu_dvrp.formats.native import require_shallow
from gpu_dvrp.live.events.fields import EventFields, read_fields
from gpu_dvrp.live.events.times import Times
from gpu_dvrp.model import limits
from gpu_dvrp.model.errors import InputError

# The keys that each event may have, beside "event", "id" and "time".
KEYS = {
    "add": {"order", "delivery"},
    "update": {"order"},
    "cancel": {"order"},
    "pin": {"order", "vehicle"},
    "handover": {"order", "vehicle"},
    "return": {"order"},
    "next": {"vehicle"},
    "done": {"order", "vehicle"},
    "failed": {"order", "vehicle", "retry", "reason"},
    "position": {"vehicle", "x", "y", "lat", "lon", "place"},
    "break": {"vehicle"},
    "breakdown": {"vehicle"},
    "end": {"vehicle", "at"},
    "vehicle": {"vehicle"},
    "undo": {"of"},
    "advance": set(),
    "plan": set[str](),
}
_CONTROL = re.compile("[\0-\x1f\x7f\ufffe\uffff]")


def as_written(data: Any) -> dict[str, Any]:
    """The event as a journal would give it back."""
    if not isinstance(data, dict) or data.get("event") not in list(KEYS):
        raise InputError(f'an event is a JSON object whose "event" is one of {", ".join(KEYS)}')
    try:
        text = json.dumps(data, ensure_ascii=False, allow_nan=False, default=_plain).encode()
    except UnicodeError:
        raise InputError("a text holds half a character, which cannot be written out") from None
    except (TypeError, ValueError, RecursionError):
        raise InputError("an event holds only text, finite numbers, lists and objects") from None
    limits.require_at_most(len(text), limits.EVENT_BYTES, "bytes in an event")
    written: dict[str, Any] = json.loads(text)
    for key, value in written.items():
        require_shallow(value, key)
    if unknown := written.keys() - {"event", "id", "time", *KEYS[data["event"]]}:
        raise InputError(f'"{min(unknown)}" has no meaning in the event {data["event"]}')
    return written


def _plain(value: Any) -> Any:
    """NumPy's numbers, and dates."""
    for method in ("isoformat", "tolist"):
        if hasattr(value, method):
            return getattr(value, method)()
    raise TypeError


def name_in(data: dict[str, Any], key: str) -> str:
    if type(data.get(key)) not in (str, int) or data[key] == "":
        raise InputError(f'"{key}" must be given, as text or a whole number')
    return str(data[key])


class Event:
    def __init__(self, data: dict[str, Any], times: Times) -> None:
        self.data, self.times, self.kind = data, times, str(data["event"])
        self.is_timed = "time" in data
        if self.kind == "advance" and not self.is_timed:
            raise InputError('the event advance needs a "time"')
        self.time = times.read(data["time"]) if self.is_timed else times.clock.now
        times.require_plausible(self.time, deliberate=self.kind == "advance")

    def name(self, key: str) -> str:
        return name_in(self.data, key)

    def name_if_any(self, key: str) -> str | None:
        return None if self.data.get(key) is None else self.name(key)

    def described(self, key: str) -> tuple[str, EventFields]:
        """The id and the other fields of the event's order or vehicle."""
        fields = read_fields(
            self.data.get(key), "vehicles" if key == "vehicle" else "orders", self.times
        )
        name = name_in(fields.values, "id")
        if _CONTROL.search(name):
            raise InputError(
                f"the id {name!r} holds a control character, which cannot be written out"
            )
        del fields.values["id"]
        return name, fields
