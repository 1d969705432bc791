"""A live day's state as tables of records, with the changes that an event makes to them.

The same changes roll back a refused event, undo a mistaken one, and are what the journal holds.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Generic, NamedTuple, TypeVar

from gpu_dvrp.formats import native
from gpu_dvrp.live.tracking.records import (
    Cancellation,
    Clock,
    Duty,
    Fix,
    Itinerary,
    OrderState,
    Transfer,
    Visit,
    VisitReport,
)
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.result import Decision, Rest
from gpu_dvrp.model.travel import Site
from gpu_dvrp.model.vehicle import Vehicle
from gpu_dvrp.simulation.waiting import Horizon

Record = TypeVar("Record")
Key = tuple[str, str]  # a table's name, and a record's


class Change(NamedTuple):
    before: Any  # None where there was no record
    after: Any
    asked: bool  # by the event itself, and not a consequence of it or of time


Changes = dict[Key, Change]


class Table(Mapping[str, Record], Generic[Record]):
    """Records by key, which tells the ledger of each change. Assigning None deletes a record.

    Do not rely on the order of its keys, since a roll-back does not restore it.
    """

    def __init__(self, name: str, ledger: "Ledger", decode: Callable[[Any], Record]) -> None:
        self.name, self.decode, self.version = name, decode, 0
        self._ledger, self._records = ledger, dict[str, Record]()
        self.items, self.values = self._records.items, self._records.values  # type: ignore[method-assign]
        self.get = self._records.get  # type: ignore[method-assign]
        ledger.tables[name] = self

    def __getitem__(self, key: str) -> Record:
        return self._records[key]

    def __contains__(self, key: object) -> bool:
        return key in self._records

    def __iter__(self) -> Iterator[str]:
        return iter(self._records)

    def __len__(self) -> int:
        return len(self._records)

    def __setitem__(self, key: str, record: Record | None) -> None:
        if record is (before := self._records.get(key)):
            return
        self.version += 1
        if record is None:
            self._records.pop(key, None)
        else:
            self._records[key] = record
        self._ledger.note((self.name, key), before, record)


class Ledger:
    """All the tables of a live day, and their changes since the last commit."""

    def __init__(self, clock: Clock) -> None:
        self.tables: dict[str, Table[Any]] = {}
        self.listeners: list[Callable[[Key, Any, Any], None]] = []  # told of each change
        self._changes: Changes = {}
        self.commits = 0  # that changed something
        self._asked = True
        self._clocks = Table("clock", self, _clock)
        self._keys = Table("keys", self, int)  # so that none is used twice
        self.orders = Table("orders", self, _order_state)
        self.visits = Table("visits", self, _visit)
        self.reports = Table("reports", self, _report)
        self.fixes = Table("fixes", self, lambda d: Fix(d["time"], tuple(d["site"]), d["vehicle"]))
        self.added = Table[Vehicle]("vehicles", self, lambda data: native.build(Vehicle, data))
        self.duties = Table("duties", self, lambda data: Duty(**data))
        self.positions = Table[Site]("positions", self, tuple)  # only older journals have these
        self.rests = Table("breaks", self, _rests)  # those that drivers reported
        self.reporting = Table("reporting", self, bool)
        self.plans = Table("plans", self, lambda d: Itinerary(**d | {"stops": (*d["stops"],)}))
        self.decisions = Table("decisions", self, lambda data: Decision(**data))
        self.clock = clock
        self.commit()

    @property
    def clock(self) -> Clock:
        return self._clocks[""]

    @clock.setter
    def clock(self, clock: Clock) -> None:
        if clock != self._clocks.get(""):
            with self.as_consequence():
                self._clocks[""] = clock

    def set_apart(self) -> list[str]:
        """The vehicles that differ from their type, by an end of shift or a row of their own."""
        return sorted({*self.duties, *(name for name, row in self.added.items() if row.id != name)})

    def add(self, table: Table[Record], record: Record) -> None:
        """Enter a record under a new key. Keys are numbers that rise through the day."""
        with self.as_consequence():
            self._keys[""] = self._keys.get("", 0) + 1
        table[self.last_key] = record

    @property
    def last_key(self) -> str:
        return str(self._keys[""])

    @contextmanager
    def attempt(self) -> Iterator[Callable[[], None]]:
        """Yield a function that takes back the changes made in the block so far."""
        earlier = dict(self._changes)

        def take_back() -> None:
            for key, change in list(self._changes.items()):
                self.tables[key[0]][key[1]] = (
                    earlier[key].after if key in earlier else change.before
                )
            self._changes = dict(earlier)

        yield take_back

    @contextmanager
    def as_consequence(self) -> Iterator[None]:
        """Mark the block's changes as side effects, which the event itself did not ask for."""
        asked, self._asked = self._asked, False
        try:
            yield
        finally:
            self._asked = asked

    def note(self, key: Key, before: Any, after: Any) -> None:
        first = self._changes.get(key, Change(before, before, False))
        self._changes[key] = Change(first.before, after, first.asked or self._asked)
        for listener in self.listeners:
            listener(key, before, after)

    def changes(self) -> Changes:
        """Return the records that differ from what they were at the last commit."""
        return {k: c for k, c in self._changes.items() if not alike(c.before, c.after)}

    def commit(self) -> None:
        self.commits += bool(self._changes)
        self._changes = {}

    def roll_back(self) -> None:
        for (table, key), change in list(self._changes.items()):
            self.tables[table][key] = change.before
        self._changes = {}

    def replay(self, stored: list[Any]) -> Changes:
        """Apply and commit changes that were stored by `as_json`, and return them."""
        for name, key, data, asked in stored:
            table, self._asked = self.tables[name], asked
            table[key] = None if data is None else table.decode(data)
        changes, self._asked = self.changes(), True
        self.commit()
        return changes


def as_json(changes: Changes) -> list[Any]:
    return [[*key, _encoded(change.after), change.asked] for key, change in changes.items()]


def alike(one: Any, other: Any) -> bool:
    """Whether two records are equal, including an order's extra keys, which `==` ignores."""
    return one is other or (one == other and _encoded(one) == _encoded(other))


def _encoded(value: Any) -> Any:
    if isinstance(value, Order | Vehicle):
        return native.describe(value)
    if isinstance(value, Decision | Rest):
        return dict(vars(value))
    if hasattr(value, "_asdict"):
        return {name: _encoded(part) for name, part in value._asdict().items()}
    return list(map(_encoded, value)) if isinstance(value, tuple) else value


def _clock(data: dict[str, Any]) -> Clock:
    return Clock(**data)._replace(horizon=Horizon(**data["horizon"]))


def _order_state(data: dict[str, Any]) -> OrderState:
    promise = data["promise"] and tuple(data["promise"])
    taken_from = data.get("taken_from") and tuple(data["taken_from"])
    order = native.build(Order, data["order"])
    transfers = tuple(Transfer(**own) for own in data.get("transfers", ()))
    decoded = {"order": order, "promise": promise, "taken_from": taken_from, "transfers": transfers}
    cancellation = Cancellation(**data["cancellation"]) if data.get("cancellation") else None
    return OrderState(**data | decoded)._replace(cancellation=cancellation)


def _report(data: dict[str, Any]) -> VisitReport:
    return VisitReport(**data)._replace(site=tuple(data["site"]), rests=_rests(data["rests"]))


def _visit(data: dict[str, Any]) -> Visit:
    return Visit(**data)._replace(site=tuple(data["site"]), rests=_rests(data.get("rests", ())))


def _rests(data: Any) -> tuple[Rest, ...]:
    return tuple(Rest(**rest) for rest in data)
