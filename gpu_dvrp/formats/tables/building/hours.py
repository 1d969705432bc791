"""The times of a table beyond one window: more windows, releases, pick-ups' hours and breaks."""

import math
from typing import Any

from gpu_dvrp.formats.tables.building.records import Values, rows_of
from gpu_dvrp.formats.tables.layout.sheet import Sheet
from gpu_dvrp.formats.tables.mapping.vocabulary import MORE_BREAKS, MORE_WINDOWS, OWNERS
from gpu_dvrp.formats.tables.values.calendar import Calendar
from gpu_dvrp.formats.tables.values.times import split_windows
from gpu_dvrp.model.fields import Unit, rich_fields
from gpu_dvrp.model.files import log


class TimeColumns:
    """Find the time columns beyond one window. The calendar reads them all, as `parts`."""

    def __init__(self, orders: Sheet | None, fleet: Sheet | None) -> None:
        self.parts: dict[Sheet, Sheet] = {}
        self._windows = [self._part(orders, "", n) for n in MORE_WINDOWS]
        if orders and "window" in orders.fields:
            most = max(len(spans or ()) for spans in [[], *orders.values("window", split_windows)])
            self._windows += [
                self._kept(orders, orders.as_hours("", "", "window", k)) for k in range(1, most)
            ]
        self._order_times = self._time_fields(orders)
        self._origin = self._part(orders, "origin_", "")
        self._origin_deadline = orders and self._kept(
            orders, orders.as_hours("", "origin_late_after")
        )
        self._fleet, self._breaks = fleet, {n: self._part(fleet, "break_", n) for n in MORE_BREAKS}
        self._vehicle_times = self._time_fields(fleet)

    def _time_fields(self, sheet: Sheet | None) -> dict[str, Sheet]:
        """A part for each optional field that is declared as a time, such as `release`.

        One that may be endless is a deadline, and is read like a closing time.
        """
        if not sheet:
            return {}
        parts = {
            f.name: sheet.as_hours("", f.name) if f.most == math.inf else sheet.as_hours(f.name)
            for f in rich_fields(OWNERS[sheet.what])
            if f.unit is Unit.TIME
        }
        return {name: part for name, part in parts.items() if self._kept(sheet, part)}

    def _part(self, sheet: Sheet | None, prefix: str, suffix: str) -> Sheet | None:
        names = (f"{prefix}{name}{suffix}" for name in ("opens", "closes", "window"))
        return sheet and self._kept(sheet, sheet.as_hours(*names))  # type: ignore[arg-type]

    def _kept(self, whole: Sheet, part: Sheet) -> Sheet | None:
        if not part.fields.keys() - {"id"}:
            return None
        self.parts[part] = whole
        return part

    def add_to_orders(self, rows: list[Values], calendar: Calendar) -> None:
        more = [self._spans(part, rows, calendar) for part in self._windows if part]
        for row, *spans in zip(rows, *more, strict=True) if more else ():
            if spans := [span for span in spans if span != (None, None)]:
                spans += [(row.pop("opens", None), row.pop("closes", None))]
                row["windows"] = [_whole(*span) for span in spans if span != (None, None)]
        _add_times(rows, self._order_times, calendar)

    def _spans(self, part: Sheet, rows: list[Values], calendar: Calendar) -> list[tuple[Any, Any]]:
        """A further window that has no column for its start starts when the first one does."""
        opens, closes, _ = calendar.of(part)
        if part.index("opens") is None and not part.as_released:
            pairs = zip(rows, closes, strict=True)
            opens = [None if end is None else min(row.get("opens", 0), end) for row, end in pairs]
        return list(zip(opens, closes, strict=True))

    def of_origins(self, rows: list[Values], calendar: Calendar) -> dict[str, list[Any]]:
        times: dict[str, list[Any]] = {}
        if self._origin:
            times |= zip(("opens", "closes"), calendar.of(self._origin), strict=False)
        if self._origin_deadline:
            times["late_after"] = calendar.deadlines(self._origin_deadline, _beginnings(rows))
        return times

    def add_to_vehicles(self, rows: list[Values], calendar: Calendar) -> None:
        _add_times(rows, self._vehicle_times, calendar)
        for number, part in self._breaks.items():
            if not (part and self._fleet):
                continue
            opens, closes, _ = calendar.of(part)
            given = rows_of(
                opens=opens, closes=closes, duration=self._fleet.durations(f"break{number}")
            )
            for k, (row, own) in enumerate(zip(rows, given, strict=True)):
                if own and own.get("duration") != 0:
                    if len(own) < 2:
                        self._fleet.reject(k, "a break needs its start, and its end or its length")
                        continue
                    row["breaks"] = [*row.get("breaks", ()), _break(**own)]
            log.info(
                "Vehicles: a break lies between its start and end; with no length, it fills that"
            )


def _add_times(rows: list[Values], parts: dict[str, Sheet], calendar: Calendar) -> None:
    for name, part in parts.items():
        is_deadline = "closes" in part.fields
        times = calendar.deadlines(part, _beginnings(rows)) if is_deadline else calendar.of(part)[0]
        for row, time in zip(rows, times, strict=True):
            if time is not None:
                row[name] = time


def _beginnings(rows: list[Values]) -> list[float]:
    """When each order is placed or else opens, or each shift starts."""
    return [row["reveal"] if "reveal" in row else row.get("opens", 0.0) for row in rows]


def _whole(opens: float | None, closes: float | None) -> tuple[float, float]:
    return opens or 0.0, math.inf if closes is None else closes


def _break(
    opens: float = 0.0, closes: float | None = None, duration: float | None = None
) -> Values:
    """A break that fits between `opens` and `closes`, or if too long, starts between them."""
    if closes is None:
        return {"duration": duration, "windows": [(opens, opens)]}
    duration = closes - opens if duration is None else duration
    last = closes - duration if closes - duration >= opens - 1e-9 else closes
    return {"duration": duration, "windows": [(opens, max(last, opens))]}
