"""What a run did, and its file (format 1)."""

import html
import json
import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, MISSING, asdict, dataclass, field, fields, replace
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar, cast

from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import PathLike, blame, read_text, write_atomically
from gpu_dvrp.model.paths import as_read_from, as_stored_in
from gpu_dvrp.model.version import UNRECORDED, VERSION

FORMAT = 1
STATUSES = DONE, ASSUMED, PLANNED, UNSERVED = "done", "assumed", "planned", "unserved"
Record = TypeVar("Record")
_OPTIONAL = "failed", "delay"  # files have these only where they are set


@dataclass(frozen=True)
class Stop:
    order: str
    depart: float  # when the vehicle sets off towards this stop
    arrive: float
    start: float
    failed: bool = False  # a visit in vain, on a live day
    delay: float = 0.0  # with travel noise, the true driving time less the expected

    def as_dict(self) -> dict[str, Any]:
        return _without_defaults(self)


@dataclass(frozen=True)
class Return:
    depart: float
    arrive: float
    delay: float = 0.0


@dataclass(frozen=True)
class Rest:
    """A break as it was taken."""

    start: float
    end: float


@dataclass(frozen=True)
class Route:
    """One trip from a depot and back; a vehicle's last goes to its end."""

    vehicle: str
    stops: tuple[Stop, ...]
    back: Return
    breaks: tuple[Rest, ...] = ()


@dataclass(frozen=True)
class Rejection:
    order: str
    reason: str


@dataclass(frozen=True)
class GoodsTransfer:
    """On a live day, the goods of a pick-up leave a vehicle other than by being delivered."""

    order: str  # the pick-up
    time: float
    source: str
    target: str | None = None  # None if they are written off, or returned to a depot


@dataclass(frozen=True)
class Decision:
    time: float
    known: int
    planned_distance: float  # driven so far and still planned
    seconds: float
    moves: int = 0  # orders that changed vehicle
    # The stops still to come, None for a reload, of each vehicle whose plan this decision changed.
    plans: Mapping[str, Sequence[str | None]] = field(default_factory=dict, repr=False)


@dataclass(frozen=True)
class TracePoint:
    """The cost of a search's best plan for the open orders, after so many evaluations."""

    decision: int  # an index into the result's decisions
    evaluations: int  # since that decision began
    cost: float


@dataclass(frozen=True)
class ShownUnits:
    """What a summary needs from the day. It is not stored, and an unknown unit is empty."""

    distance: str = ""
    driving_minutes: float | None = None  # on roads
    cost: str = ""


@dataclass(frozen=True)
class Result:
    instance: str
    method: str
    backend: str
    seed: int
    settings: Mapping[str, Any]
    distance: float
    vehicles: int
    seconds: float
    routes: tuple[Route, ...] = field(repr=False)
    rejected: tuple[Rejection, ...] = field(repr=False)
    decisions: tuple[Decision, ...] = field(repr=False)
    fixed_cost: float = 0.0
    _: KW_ONLY
    version: str = field(default=cast(str, None))  # of the product that made it; by default ours
    threads: int | None = None  # or a GPU's multiprocessors
    # On a live day, each accepted order's: one of STATUSES.
    status: Mapping[str, str] = field(default_factory=dict, repr=False)
    cost: float | None = None  # where rates or prizes make it more than distance and fixed cost
    lateness: float = 0.0  # the time by which services started late, summed over the orders
    overtime: float = 0.0  # likewise for the ends of the vehicles' days
    evaluations: int | None = None  # of plans, in the whole day, where the method counts them
    trace: tuple[TracePoint, ...] | None = field(default=None, repr=False)  # if it was asked for
    transfers: tuple[GoodsTransfer, ...] = field(default=(), repr=False)
    _roads: Mapping[str, Any] | None = field(default=None, repr=False, compare=False)  # its legs
    _map: Callable[["Result"], str] | None = field(default=None, repr=False, compare=False)
    _units: ShownUnits = field(default=ShownUnits(), repr=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "version", self.version or VERSION)
        if not (math.isfinite(self.distance) and self.distance >= 0):
            raise InputError(f"the distance must be a number, not {self.distance}")

    @property
    def served(self) -> int:
        """Where drivers report, only the orders that they reported done."""
        counts = Counter(self.status.values())
        return counts[DONE] if counts[DONE] or counts[PLANNED] else self._routed

    @property
    def _routed(self) -> int:
        return sum(not stop.failed for route in self.routes for stop in route.stops)

    @property
    def moves(self) -> int:
        return sum(decision.moves for decision in self.decisions)

    @property
    def rejected_share(self) -> float:
        return len(self.rejected) / (self._routed + len(self.rejected) or 1)

    @property
    def answer_seconds(self) -> float | None:
        """The mean time that an order which came in during the day waited for its answer."""
        waits = [(now.known - last.known, now.seconds) for last, now in pairwise(self.decisions)]
        orders = sum(count for count, _ in waits)
        return sum(count * seconds for count, seconds in waits) / orders if orders else None

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(self.summary())}</p>" + (self._map(self) if self._map else "")

    def summary(self) -> str:
        fixed = f" plus fixed cost {self.fixed_cost:,.2f}" if self.fixed_cost else ""
        moves = f", {self.moves} moved between vehicles" if self.moves else ""
        return (
            f"{self.instance}: {self._totals(',.2f', fixed)}, {self.vehicles} vehicles,"
            f" {self._outcomes()}{moves}"
            f" ({self.method} on {self.backend}, seed {self.seed}, {self.seconds:.1f} s)"
        )

    def _totals(self, layout: str, fixed: str = "") -> str:
        """The distance, driving time, cost, lateness and overtime. `fixed` serves for no cost."""
        units = self._units
        text = f"distance {self.distance:{layout}} {units.distance}".rstrip()
        if self.cost is None:
            text += fixed
        if units.driving_minutes is not None:
            text += f", driving {units.driving_minutes:,.1f} min"
        if self.cost is not None:
            text += f", cost {self.cost:{layout}}" + (f" ({units.cost})" if units.cost else "")
        for name, time in ("lateness", self.lateness), ("overtime", self.overtime):
            text += f", {name} {time:{layout}}" if time else ""
        return text

    def _outcomes(self) -> str:
        counts = Counter(self.status.values())
        served = f"{self.served} orders served"
        if self.served == counts[ASSUMED] > 0 == counts[DONE]:
            served += " by the plan, with no reports"
            del counts[ASSUMED]
        words = {ASSUMED: "assumed", PLANNED: "only planned", UNSERVED: "accepted but unserved"}
        others = "".join(f"{counts[s]} {word}, " for s, word in words.items() if counts[s])
        return f"{served}, {others}{len(self.rejected) - counts[UNSERVED]} rejected"

    def to_dict(self) -> dict[str, Any]:
        names = (f.name for f in fields(self) if not f.name.startswith("_"))
        data = {"format": FORMAT} | {name: getattr(self, name) for name in names}
        data |= {"rejected_share": self.rejected_share, "answer_seconds": self.answer_seconds}
        data["routes"] = [
            {
                "vehicle": r.vehicle,
                "stops": [stop.as_dict() for stop in r.stops],
                "return": _without_defaults(r.back),
            }
            | ({"breaks": list(map(asdict, r.breaks))} if r.breaks else {})
            for r in self.routes
        ]
        if not self.status:
            del data["status"]
        if self.cost is None and not (self.lateness or self.overtime):
            del data["lateness"], data["overtime"]
        if self.trace is not None:
            data["trace"] = [dict(vars(point)) for point in self.trace]
        data["transfers"] = list(map(asdict, self.transfers)) or None
        for name in ("cost", "evaluations", "trace", "transfers"):
            if data[name] is None:
                del data[name]
        data["rejected"] = list(map(asdict, self.rejected))
        data["decisions"] = [dict(vars(decision)) for decision in self.decisions]
        return data | ({"roads": dict(self._roads)} if self._roads else {})

    def write(self, path: PathLike) -> None:
        def entry(value: Any) -> str:
            if isinstance(value, list) and value:
                return "[\n  " + ",\n  ".join(map(entry, value)) + "\n ]"
            return json.dumps(value, allow_nan=False)

        data = self.to_dict() | {"settings": as_stored_in(path, self.settings)}
        lines = (f' "{name}": {entry(value)}' for name, value in data.items())
        write_atomically(path, "{\n" + ",\n".join(lines) + "\n}\n")

    @classmethod
    def read(cls, path: PathLike) -> "Result":
        with blame(Path(path)):
            return parse_result(read_text(path), path)

    @classmethod
    def from_dict(cls, data: Any) -> "Result":
        version = _entry(data, "format", int, "the result")
        if version != FORMAT:
            raise InputError(f"result format {version} is unknown; this version reads {FORMAT}")
        routes = tuple(
            _record(
                Route,
                route,
                f"route {number}",
                stops=_records(Stop, route, "stops", f"route {number}"),
                back=_record(Return, _entry(route, "return", dict, f"route {number}"), "a return"),
                breaks=_records(Rest, {"breaks": []} | route, "breaks", f"route {number}"),
            )
            for number, route in enumerate(_entry(data, "routes", list, "the result"), 1)
        )
        return _record(
            cls,
            data,
            "the result",
            settings=_entry(data, "settings", dict, "the result"),
            routes=routes,
            rejected=_records(Rejection, data, "rejected", "the result"),
            decisions=tuple(map(_decision, _entry(data, "decisions", list, "the result"))),
            version=_entry({"version": UNRECORDED} | data, "version", str, "the result"),
            threads=_entry(data, "threads", int, "the result") if data.get("threads") else None,
            status=_status(data),
            cost=_entry(data, "cost", float, "the result") if "cost" in data else None,
            evaluations=_entry(data, "evaluations", int, "the result")
            if "evaluations" in data
            else None,
            trace=_records(TracePoint, data, "trace", "the result") if "trace" in data else None,
            transfers=tuple(
                map(_transfer, _entry({"transfers": []} | data, "transfers", list, "the result"))
            ),
            _roads=_entry(data, "roads", dict, "the result") if "roads" in data else None,
            _map=None,
            _units=ShownUnits("km" if "roads" in data else ""),
        )


def _without_defaults(record: Stop | Return) -> dict[str, Any]:
    return {name: value for name, value in vars(record).items() if value or name not in _OPTIONAL}


def parse_result(text: str, path: PathLike) -> Result:
    result = Result.from_dict(parse_json(text))
    return replace(result, settings=as_read_from(path, result.settings))


def parse_json(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"this is not valid JSON: {error.msg}", error.lineno) from None
    except (RecursionError, ValueError):
        raise InputError("this JSON is nested too deeply or holds an endless number") from None


def _entry(data: Any, name: str, kind: Any, where: str) -> Any:
    if not isinstance(data, dict) or name not in data:
        raise InputError(f'{where} has no "{name}"')
    value = data[name]
    number = kind is float and type(value) in (int, float) and abs(value) < 1e300
    if not (number or (kind is not float and type(value) is kind)):
        raise InputError(f'"{name}" in {where} must be of type {kind.__name__}, not {value!r:.40}')
    return value


def _record(kind: type[Record], data: Any, where: str, **nested: Any) -> Record:
    plain = {
        f.name: _entry(data, f.name, f.type, where)
        for f in fields(kind)  # type: ignore[arg-type]
        if f.name not in nested and (f.default is MISSING or f.name in data)
    }
    return kind(**plain, **nested)


def _status(data: dict[str, Any]) -> dict[str, str]:
    status: dict[str, str] = _entry({"status": {}} | data, "status", dict, "the result")
    if not all(value in STATUSES for value in status.values()):
        raise InputError(f"an order's status is one of {', '.join(STATUSES)}")
    return status


def _transfer(data: Any) -> GoodsTransfer:
    has_target = isinstance(data, dict) and data.get("target") is not None
    target = _entry(data, "target", str, "a transfer") if has_target else None
    return _record(GoodsTransfer, data, "a transfer", target=target)


def _decision(data: Any) -> Decision:
    plans = (
        _entry(data, "plans", dict, "a decision")
        if isinstance(data, dict) and "plans" in data
        else {}
    )
    for vehicle in plans:
        if not all(isinstance(stop, str | None) for stop in _entry(plans, vehicle, list, "plans")):
            raise InputError("a plan lists order ids, and null for a reload")
    return _record(Decision, data, "a decision", plans=plans)


def _records(kind: type[Record], data: Any, name: str, where: str) -> tuple[Record, ...]:
    items = enumerate(_entry(data, name, list, where), 1)
    return tuple(_record(kind, item, f'entry {k} of "{name}" in {where}') for k, item in items)
