"""A day's travel, from its matrices, speeds and units."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from gpu_dvrp.formats.tables.layout.sheet import Sheet
from gpu_dvrp.formats.tables.matrices.layouts import Matrix
from gpu_dvrp.formats.tables.matrices.places import without_gaps
from gpu_dvrp.formats.tables.options import amount
from gpu_dvrp.formats.tables.values import units
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import log
from gpu_dvrp.model.travel import Travel

USUAL_KMH = 30.0


def require_fit_for_roads(travel: Travel, has_matrix: bool, options: Mapping[str, str]) -> None:
    if has_matrix or travel.all_matrices or "speed" in options:
        raise InputError("roads have their own distances and speeds; give no matrix or --speed")
    if not travel.geographic:
        raise InputError("roads need positions as latitude and longitude")


def with_matrices(
    travel: Travel, matrices: Mapping[str, Matrix], depots: Sequence[int], clock: bool
) -> Travel:
    values = {kind: without_gaps(matrix.values, depots, kind) for kind, matrix in matrices.items()}
    for kind, matrix in matrices.items():
        usual, is_implied = ("km", travel.geographic) if kind == "distance" else ("min", clock)
        if matrix.unit:
            log.info("The matrix of %ss: in %s, as %s", kind, matrix.unit.name, usual)
        else:
            assumed = usual.replace("min", "minutes") if is_implied else "the unit of the tables"
            log.info("The matrix of %ss: assumed to be in %s; see --%s-unit", kind, assumed, kind)
    if "distance" not in values:
        log.info("With no distance matrix, the distance that is minimised is the travel time")
    distance = values.get("distance", values.get("duration"))
    return replace(travel, distance=distance, duration=values.get("duration", travel.duration))


def with_speed(
    travel: Travel, option: str | None, sheets: Sequence[Sheet], is_metric: bool, is_given: bool
) -> Travel:
    """`is_metric` if distances are known to be kilometres; `is_given` if it has a speed."""
    if travel._has_own_durations:
        if option:
            raise InputError("a speed contradicts a matrix of durations")
        return travel
    speed, unit = amount("speed", option, units.SPEED) if option else _of_the_fleet(sheets)
    if speed is None and is_given:
        return travel
    length = units.LENGTH["km"]
    if unit and not (is_metric or travel.matrices):
        named = (
            units.unit_in(sheet.title("x"), units.LENGTH) for sheet in sheets if "x" in sheet.fields
        )
        length = next(filter(None, named), length)
    assumed = "assumed to be " if speed is None else ""
    if not (is_metric or unit):
        log.info("Speed: %s%g per unit of time", assumed, 1 if speed is None else speed)
        return replace(travel, speed=1.0 if speed is None else speed)
    kmh = USUAL_KMH if speed is None else speed * (unit.size if unit else 1)
    log.info("Speed: %s%g km/h; distances are %s and durations minutes", assumed, kmh, length.name)
    return replace(travel, speed=kmh / length.size / 60)


def _of_the_fleet(sheets: Sequence[Sheet]) -> tuple[float | None, units.UnitOfMeasure | None]:
    for sheet in (sheet for sheet in sheets if "speed" in sheet.fields):
        given, unit = sheet.amounts("speed", units.SPEED)
        speeds = {speed for speed in given if speed is not None}
        if len(speeds) > 1 and sheet.is_plain:
            log.warning("Vehicles: with --plain, all drive at the lowest of their speeds")
        return min(speeds, default=None), unit
    return None, None
