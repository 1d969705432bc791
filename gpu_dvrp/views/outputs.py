"""Results to and from files, in the format that a file's name or content says."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from gpu_dvrp.formats import read, read_day, soft_windows, stop_lists
from gpu_dvrp.formats.benchmarks import solution
from gpu_dvrp.formats.tables.options import MAPPINGS, ReadOptions
from gpu_dvrp.formats.vroom import ids
from gpu_dvrp.model.adjusted import with_balance, with_rounding, with_settings
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import (
    PathLike,
    blame,
    decode,
    read_bytes,
    require_writable,
    write_atomically,
)
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.paths import FILES
from gpu_dvrp.model.result import Result, parse_json, parse_result
from gpu_dvrp.model.validation import as_number
from gpu_dvrp.model.version import FIRST_READING, UNRECORDED
from gpu_dvrp.travel.roads import with_stored_streets
from gpu_dvrp.views import stop_list, vroom, workbook
from gpu_dvrp.views.streets import on_its_roads
from gpu_dvrp.views.trips import require_positions

WRITERS = {
    ".sol": solution.render,
    ".vroom.json": vroom.render,
    ".csv": stop_list.as_csv,
    ".xlsx": workbook.as_workbook,
    ".geojson": stop_list.as_geojson,
}


def require_distinct(target: PathLike | None, *sources: Any) -> None:
    paths = (Path(source).resolve() for source in sources if isinstance(source, str))
    if target is not None and Path(target).resolve() in paths:
        raise InputError("the output would overwrite this input", file=target)


def _ending(path: PathLike) -> str:
    return next((ending for ending in WRITERS if Path(path).name.lower().endswith(ending)), "")


def require_savable(instance: Instance, path: PathLike) -> None:
    """Find out before a search whether `save` can work."""
    require_writable(path)
    if _ending(path) == ".sol":
        solution.require_expressible(instance)
    elif _ending(path) == ".vroom.json":
        vroom.require_expressible(instance)
    elif _ending(path) == ".geojson":
        require_positions(instance)


def save(instance: Instance, result: Result, path: PathLike) -> None:
    """Write .sol, .vroom.json, a .csv or .xlsx stop list, .geojson, or else the JSON result."""
    require_savable(instance, path)
    if writer := WRITERS.get(_ending(path)):
        content: Any = writer(on_its_roads(instance, result), result)
        write_atomically(path, content)
    else:
        result.write(path)


def load(
    file: PathLike,
    path: PathLike,
    rounding: str | None = None,
    reading: Mapping[str, Any] = {},
    balance: float = 0.0,
    day: Instance | None = None,
) -> tuple[Instance, Result]:
    """A day and its result. The day is read as the result records, unless `reading` differs.

    A `day` that is given stands for the one in `file`.
    """

    def as_given() -> Instance:
        return with_balance(with_rounding(day or read(file, **reading), rounding), balance)

    as_number(balance, "the weight of balance", 0)
    with blame(path):
        if stop_lists.recognises(content := read_bytes(path)):
            instance = as_given()
            return instance, stop_lists.parse(content, instance)
        text = decode(content)
        is_json = text.lstrip().startswith(("{", "["))
        if not is_json or ids.is_solution(data := parse_json(text)):
            instance = as_given()
            result = ids.parse(data, instance) if is_json else solution.parse(text, instance)
            return instance, result
        result = parse_result(text, path)
        recorded = _recorded_reading(result, Path(file).parent)
        recorded |= {"roads": result._roads} if "roads" in recorded and result._roads else {}
        instance = day or read_day(file, **recorded | dict(reading))
        instance = with_stored_streets(instance, result)
        if rounding and rounding != result.settings.get("round", rounding):
            raise InputError(f"this result was made with --round {result.settings['round']}")
        if balance and balance != (recorded_balance := result.settings.get("balance", 0)):
            raise InputError(f"this result was made with --balance {recorded_balance}")
        return with_settings(with_rounding(instance, rounding), result.settings), result


def _recorded_reading(result: Result, folder: Path) -> dict[str, Any]:
    recorded = result.settings.get("read", {})
    names = {"fixed_cost", soft_windows.OPTION, *(f.name for f in fields(ReadOptions))}
    names.remove("as_released")
    plain: dict[str, Any] = dict(recorded) if isinstance(recorded, dict) else {"": None}
    mappings = {name: plain.pop(name, {}) for name in MAPPINGS}
    entries = [
        v for m in mappings.values() for v in (m.values() if isinstance(m, dict) else [None])
    ]
    texts = [*plain.values(), *(t for v in entries for t in (v if isinstance(v, list) else [v]))]
    if plain.keys() - names or not all(isinstance(t, str) and "\0" not in t for t in texts):
        raise InputError('the "read" settings of this result are damaged')
    for name in plain.keys() & set(FILES):
        if not Path(plain[name]).exists():  # the files may have moved together
            plain[name] = str(folder / Path(plain[name]).name)
    if result.version == UNRECORDED:  # it knew of no other columns
        plain["plain"] = True
    return plain | mappings | {"as_released": result.version in FIRST_READING}
