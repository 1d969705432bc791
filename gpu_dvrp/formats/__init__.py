"""Recognise a file's format by its content, and read it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from gpu_dvrp.formats import grid, kilby, native, solomon, vrplib, workbooks
from gpu_dvrp.formats.tables.assembly import Assembly
from gpu_dvrp.formats.tables.finding import grids_of, is_path
from gpu_dvrp.formats.tables.reading import Reading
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
    columns: Mapping[str, str | int | Sequence[str | int]] | None = None,
    encoding: str | None = None,
    sheets: Mapping[str, str] | None = None,
    depot_row: str | None = None,
    date: str | None = None,
    distance_unit: str | None = None,
    duration_unit: str | None = None,
) -> Instance:
    """Read a Kilby, Solomon, VRPLIB or JSON day, or a table of orders; None for no orders yet.

    A table is a CSV, TSV, XLSX or XLS file, a DataFrame, or arrays by column name. The options are
    those of the command line; docs/inputs.md explains them.
    """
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
        sheets=sheets or {},
        depot_row=depot_row,
        date=date,
        distance_unit=distance_unit,
        duration_unit=duration_unit,
    )
    if not is_path(source):
        return Assembly(reading, source, () if source is None else grids_of(source)).instance("day")
    with blame(source):
        data, name = read_bytes(source), Path(source).stem
        if data.startswith(workbooks.MARKS):
            return Assembly(reading, source, workbooks.grids_in(data)).instance(name)
        text = decode(data, encoding)
        for module in (native, kilby, solomon, vrplib):
            if module.recognises(text):
                return _with_options(module.parse(text, name), reading)
        return Assembly(reading, source, [grid.from_text(text)]).instance(name)


def _with_options(day: Instance, reading: Reading) -> Instance:
    given = {name for name, value in vars(reading).items() if value is not None} - {"encoding"}
    if given > {"columns", "sheets"}:
        return Assembly(reading, base=day).instance(day.name)
    if reading.columns or reading.sheets:
        raise InputError("this is not a table, so it has no columns or sheets to name")
    return day
