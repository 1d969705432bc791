"""What a table says of each vehicle's end, speed, matrices, rates and limits."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from gpu_dvrp.formats.tables.building import declared_fields
from gpu_dvrp.formats.tables.building.depots import Depot, FleetEntry
from gpu_dvrp.formats.tables.building.records import Values, positions_in, rows_of
from gpu_dvrp.formats.tables.layout.sheet import Sheet
from gpu_dvrp.formats.tables.matrices.files import read_matrices
from gpu_dvrp.formats.tables.matrices.layouts import Matrix
from gpu_dvrp.formats.tables.matrices.places import Places, without_gaps
from gpu_dvrp.formats.tables.options import ReadOptions
from gpu_dvrp.formats.tables.values import units
from gpu_dvrp.formats.tables.values.cells import yes_or_no
from gpu_dvrp.model.travel import Travel


def read(sheet: Sheet, skills: Sequence[list[str]], is_metric: bool) -> list[Values]:
    """Each vehicle's count, skills, end position and single-valued fields."""
    columns = declared_fields.read(sheet, is_metric)
    counts = [1 if n is None else n for n in columns.get("count", [None] * len(sheet.rows))]
    are_in = sheet.values("available", yes_or_no)
    columns["count"] = [0 if is_in is False else n for n, is_in in zip(counts, are_in, strict=True)]
    time_rates = [columns[name] for name in ("time_cost", "driving_cost") if name in columns]
    if time_rates and "distance_cost" not in columns:  # it is then paid for by time alone
        rows = zip(*time_rates, strict=True)
        columns["distance_cost"] = [0.0 if any(rates) else None for rates in rows]
    speeds = sheet.amounts("speed", units.SPEED)[0]
    if not sheet.is_plain and (slowest := min(filter(None, speeds), default=0)):
        # The day's own speed is that of its slowest vehicle.
        pairs = zip(columns.get("speed_factor", [None] * len(speeds)), speeds, strict=True)
        columns["speed_factor"] = [(f or 1) * (s or slowest) / slowest for f, s in pairs]
    ends = {f"end_{axis}": own for axis, own in positions_in(sheet, "end_").items()}
    return rows_of(
        skills=skills,
        profile=[cell.lower() or None for cell in sheet.cells("profile")],
        **ends,
        **columns,
    )


def place_ends(
    fleet: Sheet,
    fleet_entries: Sequence[FleetEntry],
    depots: Sequence[Depot],
    places: Places | None,
) -> None:
    """By the name of a depot, or by a row of the matrices."""
    known = {depot.name.casefold(): depot.values for depot in depots}
    known |= {
        entry.depot.name.casefold(): entry.values for entry in fleet_entries if entry.depot.name
    }
    names, labels = fleet.cells("end_depot"), fleet.cells("end_place")
    for values, _, row in fleet_entries:
        if row is None:
            continue
        if names[row] and names[row].casefold() not in known and not places:
            fleet.reject(row, f"there is no depot {names[row]!r}", "end_depot")
        end = known.get(names[row].casefold(), {}) if names[row] else {}
        values |= {f"end_{name}": end[name] for name in ("x", "y", "place") if name in end}
        if places and (label := labels[row] or (names[row] if "place" not in end else "")):
            values["end_place"] = places.row_of(label, fleet, row)
        if places and "end_x" in values and "end_place" not in values:
            raise fleet.fault(row, "with a matrix, an end needs its row in a column end_place")
        ends = [name for name in ("x", "y", "place") if f"end_{name}" in values]
        if all(values[f"end_{name}"] == values.get(name) for name in ends):
            values |= {f"end_{name}": None for name in ends}


def with_profiles(
    travel: Travel,
    fleet: Sheet,
    fleet_entries: Sequence[FleetEntry],
    main: Mapping[str, Matrix],
    reading: ReadOptions,
) -> Travel:
    """A vehicle's own matrices lie beside the table, and have the rows and units of the day's."""
    profiles: dict[str, Travel] = {}
    folder, cells = (
        Path(fleet.file or ".").parent,
        list(zip(fleet.cells("distances"), fleet.cells("durations"), strict=True)),
    )
    for values, _, row in fleet_entries:
        if row is None or not any(cells[row]):
            continue
        if not main:
            raise fleet.fault(row, "a vehicle's own matrix needs the day's: add --durations")
        values["profile"] = name = " ".join(filter(None, cells[row]))
        if name not in profiles:
            files: dict[str, Any] = {
                f"{kind}{key}": value if cell else None
                for kind, cell in zip(("distance", "duration"), cells[row], strict=True)
                for key, value in (
                    ("s", folder / cell),
                    ("_unit", getattr(reading, f"{kind}_unit")),
                )
            }
            own = read_matrices(replace(reading, **files), reading.as_released)
            labels = [
                [matrix.labels for matrix in m.values() if matrix.labels][:1] for m in (own, main)
            ]
            if all(labels) and labels[0] != labels[1]:
                raise fleet.fault(row, f"the rows of {name} are not those of the day's matrix")
            found = {
                kind: without_gaps(m.values, [values["place"]], kind) for kind, m in own.items()
            }
            usual = travel.distance if "distance" in main else found.get("duration")
            duration = found.get("duration", travel.duration)
            profiles[name] = Travel(
                travel.speed, distance=found.get("distance", usual), duration=duration
            )
    return replace(travel, profiles=profiles) if profiles else travel
