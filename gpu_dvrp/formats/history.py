"""Past days: find them, read them like the day's own, and see whether they fit it."""

import hashlib
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from gpu_dvrp.formats import read
from gpu_dvrp.formats.tables.layout.finding import is_path
from gpu_dvrp.model.clock import DAY
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import PathLike, blame, log, silenced
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.paths import FILES
from gpu_dvrp.schedule.screening import obstacles
from gpu_dvrp.schedule.state import VehicleState

PastDays = PathLike | Instance | Iterable[PathLike | Instance] | Callable[[int], Instance] | None
Orders = Sequence[Order]

DRAWS, FIRST_SEED = 64, 10**6  # of a function; far from the seed that today may have been made with
ENDINGS = {".csv", ".tsv", ".txt", ".xlsx", ".xls", ".json", ".vrp"}  # of the files in a folder
LONG_AGO, DATED = "1990-01-01", 365 * DAY
STRAYS = 1 / 5  # of the busiest date in a table: one with fewer orders is no day
SAMPLE = 50  # orders of a past day that are screened
UNLIKE = 4
NAMED = 5  # days in one warning


def past_days(day: Instance, history: PastDays) -> tuple[Orders, ...]:
    """Read the past days' orders. Today's serve only for warnings and to spot a copy of today."""
    kept, notes = [], defaultdict[str, list[str]](list)
    for source, past in _instances(day, history):
        with blame(source):
            _require_same_places(day, past)
        for label, orders in _by_date(day, past):
            if unfit := _why_unfit(day, orders):
                notes[f"left out, since {unfit}"].append(source + label)
                continue
            kept.append(orders)
            if doubt := _why_it_may_matter(day, orders):
                notes[f"used, though {doubt}"].append(source + label)
    lines = [f"{_some_of(names)}: {note}" for note, names in notes.items()]
    if not kept:
        raise InputError(f"the history has no day that fits. {'; '.join(lines)}".strip())
    for line in lines:
        log.warning("History: %s", line)
    log.info("History: %d days of %.0f orders on average", len(kept), np.mean([*map(len, kept)]))
    return tuple(kept)


def history_mark(day: Instance) -> str | None:
    """What tells a run's history from another, in its settings."""
    if not day._history:
        return None
    content = repr([list(map(_essence, orders)) for orders in day._history]).encode()
    return f"{len(day._history)} days #{hashlib.sha256(content).hexdigest()[:12]}"


def _some_of(names: list[str]) -> str:
    return ", ".join(names[:NAMED]) + (
        f" and {len(names) - NAMED} more" if len(names) > NAMED else ""
    )


def _instances(day: Instance, history: PastDays) -> Iterator[tuple[str, Instance]]:
    given: Any = [history] if is_path(history) or isinstance(history, Instance) else history
    if callable(given):
        given = map(given, range(FIRST_SEED, FIRST_SEED + DRAWS))
    options = {
        name: value
        for name, value in day.read_options.items()
        if name not in ("date", "day", "roads")
    }
    for number, entry in enumerate(given if isinstance(given, Iterable) else [given], 1):
        if isinstance(entry, Instance):
            yield f"past day {number}", entry
        elif is_path(entry):
            for path in _files(Path(entry), {options.get(name) for name in FILES}):
                yield str(path), _read(path, options)
        else:
            raise InputError(f"a past day is an Instance or a path, not {type(entry).__name__}")


def _files(path: Path, others: set[object]) -> list[Path]:
    if not path.is_dir():
        return [path]
    found = [
        file
        for file in sorted(path.iterdir())
        if file.suffix.lower() in ENDINGS and not file.name.startswith((".", "~$"))
        if str(file.resolve()) not in others
    ]
    if not found:
        raise InputError("this folder of past days holds no table", file=path)
    return found


def _read(path: Path, options: Mapping[str, Any]) -> Instance:
    """Read a past day, if possible from a date so early that dated times stand out."""
    with silenced():  # the day's own reading has said how such tables are understood
        with suppress(InputError):
            return read(path, **options, date=LONG_AGO)
        return read(path, **options)


def _require_same_places(day: Instance, past: Instance) -> None:
    if past.orders and (past.travel.geographic, past.clock) != (day.travel.geographic, day.clock):
        raise InputError("its positions or times are of another kind than the day's")
    rows = {o.place: o.site for o in day.orders if day.travel.matrices and o.x is not None}
    moved = 0
    for order in past.orders:
        day.require_reachable(order)
        site = rows.get(order.place, order.site)
        moved += order.x is not None and math.dist(site, order.site) > 1e-4 * math.hypot(*site[:2])
    if moved > len(past.orders) / 2:
        raise InputError(
            "its orders lie elsewhere than the rows of the matrix that they get; give every day a"
            " column place, for one matrix of all addresses"
        )


def _by_date(day: Instance, past: Instance) -> Iterator[tuple[str, Orders]]:
    """Split a table into days. An order is in the first whose shifts end after it opens."""
    days, end = defaultdict[int, list[Order]](list), min(day.end, day.start + DAY)
    for order in past.orders:
        times = {name: getattr(order, name) for name in ("opens", "reveal", "closes")}
        times |= {} if order.late_after is None else {"late_after": order.late_after}
        dated = {n: time for n, time in times.items() if day.clock and DATED < time < math.inf}
        if not dated:
            days[0].append(order)
            continue
        begins = max((dated[name] for name in dated.keys() & {"opens", "reveal"}), default=0)
        number = math.ceil(((begins or min(dated.values())) - end) / DAY)
        times |= {name: max(time - number * DAY, 0) for name, time in dated.items()}
        times["opens"] = min(times["opens"], times["closes"])
        days[number].append(replace(order, windows=(), release=None, **times))
    busiest = max(map(len, days.values()), default=0)
    kept = {number: own for number, own in sorted(days.items()) if len(own) >= STRAYS * busiest}
    for number, orders in (kept or {0: []}).items():
        on = date.fromisoformat(LONG_AGO) + timedelta(number)
        yield (f" ({on})" if len(kept) > 1 else ""), orders


def _essence(order: Order) -> tuple[object, ...]:
    return (
        order.site,
        order.demand,
        order.pickup,
        order.service,
        order.opens,
        order.closes,
        order.reveal,
        *(() if order.late_after is None else (order.late_after, order.lateness_cost)),
    )


def _coming(day: Instance, orders: Orders) -> list[Order]:
    return [order for order in orders if day.start < order.reveal < day.end]


def _why_unfit(day: Instance, orders: Orders) -> str | None:
    if not (coming := _coming(day, orders)):
        return "none of its orders comes in during the shifts"
    if {*map(_essence, coming)} == {*map(_essence, _coming(day, day.orders))}:
        return "it is the day itself"
    sample = [
        Order(str(k), o.x, o.y, place=o.place, demand=o.demand, opens=o.opens, closes=o.closes)
        for k, o in enumerate(coming[:: len(coming) // SAMPLE + 1])
    ]
    drivers = [VehicleState.at_depot("", vehicle) for vehicle in day.vehicles]
    refused = obstacles(sample, drivers, day.travel, day.start, day.clock)
    if len(refused) > len(sample) / 2:
        return "the fleet could serve few of its orders: they have other places, hours or loads"
    return None


def _why_it_may_matter(day: Instance, orders: Orders) -> str | None:
    coming, today = _coming(day, orders), _coming(day, day.orders)
    if len(today) < SAMPLE / 5:
        return None
    if len({*map(_essence, coming)} & {*map(_essence, today)}) > len(today) / 2:
        return "it holds most of the day's own orders, so the result knows the future"
    if not 1 / UNLIKE < len(coming) / len(today) < UNLIKE:
        return f"the orders that come in differ in number from the day's {UNLIKE}-fold or more"
    for what, value in ("places", lambda o: o.site[:2]), ("hours", lambda o: [o.reveal]):
        past, own = np.array([*map(value, coming)]), np.array([*map(value, today)])
        rim = np.ptp(own, axis=0) / 4
        inside = (past >= own.min(axis=0) - rim) & (past <= own.max(axis=0) + rim)
        if inside.all(axis=1).mean() < 1 / 2:
            return f"most of its orders come at other {what} than the day's"
    return None
