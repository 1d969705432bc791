"""Read an event of format 1."""

from typing import Any, NamedTuple

from gpu_dvrp.formats import native
from gpu_dvrp.formats.tables.values.times import parse_moment
from gpu_dvrp.model import limits
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order

SUBJECTS = {"add": "order", "cancel": "order", "done": "order", "next": "vehicle"}
KINDS = (*SUBJECTS, "advance", "plan")


class OldEvent(NamedTuple):
    kind: str
    id: str | None  # the client's own, by which a repeat is known
    time: float | None
    subject: str = ""  # an order's id or a vehicle's name
    order: Order | None = None


def parse_event(data: Any, instance: Instance) -> OldEvent:
    if not isinstance(data, dict) or data.get("event") not in KINDS:
        raise InputError(f'an event is a JSON object whose "event" is one of {", ".join(KINDS)}')
    kind = data["event"]
    if unknown := data.keys() - {"event", "id", "time", SUBJECTS.get(kind)}:
        raise InputError(f'"{min(unknown)}" has no meaning in the event {kind}')
    if kind == "advance" and "time" not in data:
        raise InputError('the event advance needs a "time"')
    event = OldEvent(
        kind,
        _name(data, "id") if "id" in data else None,
        _time(data["time"]) if "time" in data else None,
    )
    if kind == "add":
        order = _order(data.get("order"), instance)
        return event._replace(subject=order.id, order=order)
    return event._replace(subject=_name(data, SUBJECTS[kind])) if kind in SUBJECTS else event


def _name(data: dict[str, Any], key: str) -> str:
    if type(data.get(key)) not in (str, int):
        raise InputError(f'"{key}" must be given, as text or a whole number')
    return str(data[key])


def _time(value: Any) -> float:
    if type(value) in (int, float) and abs(value) <= limits.MAGNITUDE:
        return float(value)
    try:
        moment = parse_moment(value) if isinstance(value, str) else None
    except ValueError as error:
        raise InputError(str(error)) from None
    if not moment or moment.minutes is None or moment.day or moment.zone is not None:
        raise InputError(f"a time is a number or a clock time such as 9:30, not {value!r:.40}")
    return moment.minutes


def _order(data: Any, instance: Instance) -> Order:
    if isinstance(data, dict):
        if data.keys() & {"lat", "lon"} and not instance.travel.geographic:
            raise InputError("this day has x and y, not latitude and longitude")
        names, times = {"lon": "x", "lat": "y"}, ("opens", "closes", "reveal")
        data = {names.get(k, k): _time(v) if k in times else v for k, v in data.items()}
    order: Order = native.build(Order, data)
    instance.require_reachable(order)
    return order
