"""Which row of the matrices each order and depot is, and what to do where there is no way."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gpu_dvrp.formats.tables.building import bad_rows
from gpu_dvrp.formats.tables.building.depots import Depot, FleetEntry
from gpu_dvrp.formats.tables.building.records import Values
from gpu_dvrp.formats.tables.layout.sheet import Sheet
from gpu_dvrp.formats.tables.mapping.columns import Column
from gpu_dvrp.formats.tables.mapping.words import topics_of, words_of
from gpu_dvrp.formats.tables.matrices.layouts import Matrix
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import log
from gpu_dvrp.model.travel import NO_WAY, Floats


class Places:
    def __init__(self, matrices: Mapping[str, Matrix], depot_row: str | None) -> None:
        matrix = max(matrices.values(), key=lambda matrix: bool(matrix.labels))
        self.size, self._depot_row = len(matrix.values), depot_row
        self.other_days: set[int] = set()  # the lines of the orders that --day leaves out
        self._counting = [list(map(str, range(first, first + self.size))) for first in (0, 1)]
        self._labels, self._is_labelled = matrix.labels or self._counting[0], bool(matrix.labels)
        self._rows: dict[str, int] = {}
        for labels in matrix.other_labels or (), self._labels:
            self._rows |= {_plain(label): k for k, label in enumerate(labels)}
            self._rows |= {label: k for k, label in enumerate(labels)}
        self._has_names = self._labels not in self._counting or bool(matrix.other_labels)
        self._is_numbered = not matrix.other_labels  # so that a number in `place` counts from 0

    def label_column(self, orders: Sheet) -> Column | None:
        """The unused column that holds the orders' labels, unless their ids do."""
        if not self._has_names or None not in map(self._row, orders.cells("id")):
            return None
        columns = sorted(orders.free(), key=lambda c: ("origin" in c.topics, -len(set(c.cells))))
        return next(
            (column for column in columns if None not in map(self._row, column.cells)), None
        )

    def assign(
        self,
        orders: list[Values],
        table: Sheet | None,
        fleet_entries: list[FleetEntry],
        fleet: Sheet | None,
    ) -> list[int]:
        """Give orders their rows, by a column, by ids or as listed, and return the depots' rows."""
        homes = {_depot_key(h, fleet): h.depot for h in fleet_entries}
        by_number = bool(orders) and all("place" in order for order in orders)
        places = [order["place"] for order in orders] if by_number else None
        if table and "place" in table.fields and (cells := table.cells("place")):
            are_rows = [
                self._is_numbered
                and bool(re.fullmatch(r"[0-9]{1,9}(\.0)?", c))
                and float(c) < self.size
                for c in cells
            ]
            by_number = all(are_rows) or not self._is_labelled
            places = (
                [int(float(c)) for c in cells] if all(are_rows) else self._required(table, "place")
            )
        elif table and "matrix_label" in table.fields:
            places = self._required(table, "matrix_label")
        places = places or self._by_ids(orders, table)
        if places is None:
            places, depots = self._as_listed(len(orders), table, list(homes.values()))
        else:
            depots = self._depots(homes, set(places), by_number)
        if max(depots) >= self.size:
            raise InputError(f"a depot has no place in a matrix of {self.size} rows")
        for order, place in zip(orders, places, strict=True):
            order["place"] = place
        rows = dict(zip(homes, depots, strict=True))
        for entry in fleet_entries:
            entry.values["place"] = rows[_depot_key(entry, fleet)]
        told = (
            f"row {k + 1}" + (f" ({self._labels[k]})" if self._is_labelled else "")
            for k in dict.fromkeys(depots)
        )
        log.info("Matrix rows: the depot is %s; --depot-row names another", " and ".join(told))
        return depots

    def row_of(self, label: str, sheet: Sheet, row: int, field: str | None = None) -> int:
        """The matrix's row with a label. If there is none, the table's row is bad."""
        if (found := self._row(label)) is None and (
            found := self._row(label.removesuffix(".0"))
        ) is None:
            cause = f"the matrix has no row labelled {label}" if label else "it is empty"
            sheet.reject(row, cause, field)
        return found or 0

    def _row(self, label: str) -> int | None:
        return self._rows.get(label, self._rows.get(_plain(label)))

    def _required(self, table: Sheet, field: str) -> list[int]:
        rows = [self.row_of(label, table, k, field) for k, label in enumerate(table.cells(field))]
        bad_rows.require_none(table, may_skip=True)
        return rows

    def _by_ids(self, orders: list[Values], table: Sheet | None) -> list[int] | None:
        """Labels that only count the rows match ids that are real, and nothing else."""
        ids, from_zero = [order["id"] for order in orders], self._labels == self._counting[0]
        if not self._is_labelled or (table and "id" not in table.fields):
            return None
        if from_zero and ids == self._labels[: len(ids)]:
            return None
        if None not in (rows := list(map(self._row, ids))):
            return [row or 0 for row in rows]
        is_any_found = any(row is not None for row in rows)
        if self._labels in self._counting and (from_zero or not is_any_found):
            return None
        if table and 2 * rows.count(None) < len(rows):
            return self._required(table, "id")
        raise InputError(
            f"the matrix has no row labelled {ids[rows.index(None)]}; its labels begin"
            f" {', '.join(self._labels[:5])}. If another column holds them, add --column"
            " place=HEADER"
        )

    def _as_listed(
        self, orders: int, table: Sheet | None, depots: list[Depot]
    ) -> tuple[list[int], list[int]]:
        lines = [
            d.sheet.rows[d.row].line
            for d in depots
            if table and d.sheet and d.sheet.grid is table.grid
        ]
        skipped = self.other_days if self.size > orders + len(depots) else set()
        orders += len(skipped)
        own = [row.line for row in table.rows] if table else []
        if self.size != orders + len(depots):
            raise InputError(
                f"a matrix of {self.size} rows does not fit {len(depots)} depots and {orders}"
                " orders"
                + (
                    "; if one of the orders is the depot, add --depot-row ID"
                    if self.size == orders
                    else ""
                )
            )
        rows = list(range(len(depots)))
        if table and len(lines) == len(depots):
            listed = sorted([*lines, *own, *skipped])
            rows = [listed.index(line) for line in lines]
        elif self._depot_row not in (None, "none") and len(depots) == 1:
            rows = [self._named_row()]
        elif all(d.sheet for d in depots):
            rows = np.argsort(np.argsort([depot.row for depot in depots])).tolist()
        places = [k for k in range(self.size) if k not in rows]
        if skipped:
            by_line = dict(zip(sorted([*own, *skipped]), places, strict=True))
            places = [by_line[line] for line in own]
        return places, rows

    def _named_row(self) -> int:
        name = str(self._depot_row)
        row = self._row(name) if self._is_labelled else int(name) - 1 if name.isdecimal() else None
        if row is None or not 0 <= row < self.size:
            raise InputError(f"neither the orders nor the matrix have a row {name}")
        return row

    def _depots(self, homes: dict[Any, Depot], taken: set[int], by_number: bool) -> list[int]:
        def own_row(key: Any, depot: Depot) -> int | None:
            if by_number and isinstance(key, str) and re.fullmatch(r"[0-9]{1,9}(\.0)?", key):
                return int(float(key))
            cells = depot.sheet.rows[depot.row].cells if depot.sheet and not by_number else []
            names = [key] if isinstance(key, str) else []
            names += [cell for cell in cells if cell and not cell[0].isdigit()]
            return next((row for name in names if (row := self._row(name)) is not None), None)

        rows = [own_row(*home) for home in homes.items()]
        if len(homes) == 1 and self._depot_row not in (None, "none") and rows == [None]:
            return [self._named_row()]
        if None not in rows:
            return [row or 0 for row in rows]
        if by_number and len(homes) == 1:
            return [0]
        free = [k for k in range(self.size) if k not in taken]
        if len(free) > len(homes):
            free = [k for k in free if "depot" in topics_of(words_of(self._labels[k]))]
        if len(free) != len(homes) or by_number:
            raise InputError(
                f"it is not clear which of the matrix's {self.size} rows the {len(homes)} depots"
                " are; name one with --depot-row LABEL, or give the vehicles a column place"
            )
        return free


def _depot_key(entry: FleetEntry, fleet: Sheet | None) -> Any:
    """What tells a vehicle's depot from the others: its place, its name or its position."""
    for sheet, row in (fleet, entry.row), (entry.depot.sheet, entry.depot.row):
        column = sheet and sheet.column("place")
        if column and row is not None and column.cells[row]:
            return column.cells[row]
    if "place" in entry.values and entry.values["place"] is not None:
        return str(entry.values["place"])
    return entry.depot.name or (entry.values.get("x"), entry.values.get("y"))


def _plain(label: str) -> str:
    return "".join(label.casefold().split())


def without_gaps(values: Floats, depots: Sequence[int], kind: str) -> Floats:
    """Fill in missing legs by shortest paths. A place that is cut off gets NO_WAY."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    from scipy.sparse import csgraph

    graph = csgraph.csgraph_from_dense(np.where(missing, np.inf, values), null_value=np.inf)
    parts = csgraph.connected_components(graph, connection="strong")[1]
    if len(set(parts[list(depots)])) > 1:
        raise InputError(
            f"the {kind} matrix has no way between two depots; plan each one's orders apart"
        )
    reached = parts == parts[depots[0]]
    inside = reached[:, None] & reached
    values = np.where(inside, values, NO_WAY)
    if len(rows := np.flatnonzero((missing & inside).any(axis=1))):
        log.warning(
            "The %s matrix lacks %d ways; the shortest way round is taken",
            kind,
            (missing & inside).sum(),
        )
        values[rows] = np.where(
            (missing & inside)[rows], csgraph.dijkstra(graph, indices=rows), values[rows]
        )
    return values
