"""Recognise a file's format by its content, and read it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from gpu_dvrp.formats import native, soft_windows
from gpu_dvrp.formats.benchmarks import kilby, lilim, solomon, vrplib
from gpu_dvrp.formats.tables.building.assembly import build
from gpu_dvrp.formats.tables.layout import grid, workbooks
from gpu_dvrp.formats.tables.layout.finding import grids_of, is_path
from gpu_dvrp.formats.tables.options import ReadOptions, amount
from gpu_dvrp.formats.tables.values import units
from gpu_dvrp.formats.vroom import problem
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import blame, decode, log, read_bytes, silenced
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.paths import FILES
from gpu_dvrp.model.result import parse_json
from gpu_dvrp.travel.roads import by_driving_time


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
    fixed_cost: float | str | None = None,
    plain: bool = False,
    lateness_cost: float | str | None = None,
    mapping: Any = None,
    day: str | None = None,
    skip_bad_rows: bool = False,
    roads: Any = None,
) -> Instance:
    """Read a benchmark file, our JSON or VROOM's, or a table of orders; None for no orders yet.

    A table is a CSV, TSV, XLSX or XLS file, a DataFrame, or arrays by column name. The options are
    those of the command line; docs/tables.md explains them.
    """
    arguments = dict(locals())
    instance = read_day(**arguments)
    given = [arguments[name] for name in ("source", *FILES) if arguments[name] is not None]
    if roads or not all(is_path(path) and Path(path).is_file() for path in given):
        return instance
    again = partial(_as_first_read, arguments)
    return replace(instance, _source={**instance._source, "as_first_read": again})


def _as_first_read(arguments: dict[str, Any], day: Instance) -> Instance:
    """The day as version 0.2.0 read its files, unless it no longer is what those files say."""
    with silenced(), suppress(InputError):
        if read_day(**arguments).digest == day.digest:
            return read_day(**arguments, as_released=True)
    return day


def read_day(
    source: Any, fixed_cost: Any = None, lateness_cost: Any = None, **options: Any
) -> Instance:
    """`read`, with any field of ReadOptions."""
    given = {name: value for name, value in options.items() if value is not False}
    day = _read(source, ReadOptions(**{n: v for n, v in given.items() if v is not None}))
    priced = any("distance_cost" in column.fields for column in day._source.get("columns", ()))
    if options.get("roads") and day.travel._roads and not (priced or options.get("plain")):
        day = by_driving_time(day)
    if lateness_cost is not None:
        day = soft_windows.with_soft_windows(day, lateness_cost)
    soft_windows.warn_of_void_prices(day)
    _warn_of_void_prizes(day)
    if fixed_cost is None:
        return day
    cost = amount("fixed cost", str(fixed_cost), {})[0]
    fleet = [replace(vehicle, fixed_cost=cost) for vehicle in day.vehicles]
    return replace(
        day, vehicles=fleet, read_options={**day.read_options, "fixed_cost": str(fixed_cost)}
    )


def _warn_of_void_prizes(day: Instance) -> None:
    if both := [order for order in day.orders if order.prize is not None and order.priority]:
        others = f" and {len(both) - 1} more" if both[1:] else ""
        log.warning(
            "A priority outranks any cost, so a prize beside it has no effect: %s%s will be served"
            " at any price. Leave an optional order's priority empty",
            *(both[0].label, others),
        )


def _read(source: Any, reading: ReadOptions) -> Instance:
    if not is_path(source):
        return build(reading, "day", source, () if source is None else grids_of(source))
    with blame(source):
        data, name = read_bytes(source), Path(source).stem
        if data.startswith(workbooks.MARKS):
            return build(reading, name, source, workbooks.grids_in(data))
        text = decode(data, reading.encoding)
        if native.recognises(text):
            if problem.is_problem(content := parse_json(text)):
                return _of_vroom(content, name, reading)
            return _with_options(native.from_dict(content), reading)
        for module in (kilby, solomon, lilim, vrplib):
            if module.recognises(text):
                return _with_options(module.parse(text, name), reading)
        return build(reading, name, source, [grid.from_text(text)])


def _given(reading: ReadOptions) -> set[str]:
    names = {name for name, value in vars(reading).items() if value is not None}
    return names - {"encoding", "plain", "columns", "sheets", "as_released", "skip_bad_rows"}


def _with_options(day: Instance, reading: ReadOptions) -> Instance:
    if _given(reading):
        return build(reading, day.name, base=day)
    if reading.columns or reading.sheets:
        raise InputError("this is not a table, so it has no columns or sheets to name")
    return day


def _of_vroom(content: Any, name: str, reading: ReadOptions) -> Instance:
    for option in sorted(
        _given(reading) - {"speed", "roads"} | {*reading.columns, *reading.sheets}
    ):
        raise InputError(f"a VROOM problem states its own {option.replace('_', ' ')}")
    kmh = None
    if reading.speed is not None:
        speed, unit = amount("speed", str(reading.speed), units.SPEED)
        kmh = speed * (unit.size if unit else 1)
    day = problem.from_dict(content, name, kmh, reading.as_released, reading.roads)
    recorded = reading.record()
    return replace(day, read_options={n: recorded[n] for n in ("speed", "roads") if n in recorded})
