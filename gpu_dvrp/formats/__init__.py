"""Recognise a file's format by its content, and read it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gpu_dvrp.formats import grid, kilby, native, solomon, vrplib
from gpu_dvrp.formats.tables.assembly import Reading, assemble
from gpu_dvrp.formats.tables.columns import ORDERS
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import blame, decode, read_bytes
from gpu_dvrp.model.instance import Instance


def read(
    source: Any,
    *,
    vehicles: Any = None,
    depots: Any = None,
    depot: str | tuple[float, float] | None = None,
    capacity: float | str | None = None,
    shift: str | tuple[Any, Any] | None = None,
    reload: float | str | None = None,
    speed: float | str | None = None,
    distances: Any = None,
    durations: Any = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
) -> Instance:
    """Read a Kilby, Solomon, VRPLIB or JSON day, or a table of orders; None for no orders yet.

    A table is a CSV, TSV or XLSX file, a DataFrame, or arrays by column name. The options are
    those of the command line; docs/inputs.md explains them.
    """
    fleet = vehicles, depots, depot, capacity, shift, reload
    reading = Reading(
        vehicles=vehicles,
        depots=depots,
        depot=depot,
        capacity=capacity,
        shift=shift,
        reload=reload,
        speed=speed,
        distances=distances,
        durations=durations,
        encoding=encoding,
        columns=columns or {},
    )
    if not (isinstance(source, str) or hasattr(source, "__fspath__")):
        table = None if source is None else reading.sheet(source, "orders", ORDERS)
        return assemble(table, None, reading, "day")
    with blame(source):
        data, name = read_bytes(source), Path(source).stem
        if data.startswith(grid.WORKBOOK_MARKS):
            cells = grid.from_bytes(data)
        else:
            text = decode(data, encoding)
            for module in (native, kilby, solomon, vrplib):
                if module.recognises(text):
                    day: Instance = module.parse(text, name)
                    plain = all(v is None for v in (*fleet, speed, distances, durations))
                    if plain and columns:
                        raise InputError("this is not a table, so it has no columns to name")
                    return day if plain else assemble(None, day, reading, name)
            cells = grid.from_text(text)
        return assemble(reading.sheet(cells, "orders", ORDERS, source), None, reading, name)
