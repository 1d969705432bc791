"""Which rows are pick-ups, and which of them belong to a delivery."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from gpu_dvrp.formats.tables.building import declared_fields
from gpu_dvrp.formats.tables.building.records import Values, positions_in, rows_of
from gpu_dvrp.formats.tables.layout.sheet import Sheet
from gpu_dvrp.formats.tables.mapping.dependencies import negative_rows, pickup_rows
from gpu_dvrp.formats.tables.mapping.words import SIDE, side_of
from gpu_dvrp.formats.tables.matrices.places import Places
from gpu_dvrp.model.fields import Unit
from gpu_dvrp.model.files import log


def from_origins(
    sheet: Sheet, rows: list[Values], hours: dict[str, list[Any]], places: Places | None
) -> dict[int, Values]:
    """A row with a place of pick-up is a shipment. Gives the pick-ups, by their rows."""
    if not any(name.startswith("origin_") for name in sheet.fields):
        return {}
    origins = rows_of(
        **positions_in(sheet, "origin_"),
        **hours,
        place=[cell or None for cell in sheet.cells("origin_place")],
        service=sheet.durations("origin_service"),
        lateness_cost=declared_fields.column(sheet, "origin_lateness_cost", Unit.MONEY_PER_TIME),
    )
    pickups = {}
    for k, (row, origin) in enumerate(zip(rows, origins, strict=True)):
        if origin.keys() & {"x", "place"}:
            names = ["reveal", "extra", *(["lateness_cost"] if "late_after" in origin else [])]
            shared = {name: row[name] for name in names if name in row}
            pickups[k] = shared | origin | {"id": f"{row['id']}-pickup", "deliver_to": row["id"]}
            label = pickups[k].pop("place", "")
            pickups[k] |= {"place": places.row_of(label, sheet, k)} if places else {}
            pickups[k] |= {"pickup": row.pop("pickup")} if "pickup" in row else {}
    log.info("Orders: %d are shipments, each with a stop of its own for the pick-up", len(pickups))
    return pickups


def by_sides(sheet: Sheet, rows: list[Values]) -> None:
    """Turn the demands of pick-ups into what they take on board, and pair the halves."""
    is_pickup = pickup_rows(sheet)
    for cell in [cell for cell in dict.fromkeys(sheet.cells("kind")) if cell and not side_of(cell)][
        :5
    ]:
        log.warning(
            "Orders: %r is neither pickup nor delivery, and is taken to be a delivery", cell[:40]
        )
    if not any(is_pickup) or all(is_pickup):
        if any(negative_rows(sheet)):
            log.warning("Orders: demands count by their size, and their signs are left out")
        return
    pairs = next(filter(None, (_pairs(keys, is_pickup) for keys in _keys(sheet))), {})
    if "kind" not in sheet.fields:
        is_pickup = is_pickup if pairs else [not side for side in is_pickup]
        log.info("Orders: a %s demand is picked up", "positive" if pairs else "negative")
    for k, row in enumerate(rows):
        if is_pickup[k] and "pickup" not in row:
            row["pickup"] = row.pop("demand", ())
    for first, second in pairs.items():
        rows[first]["deliver_to"] = rows[second]["id"]
    alone = sum(is_pickup) - len(pairs)
    log.info("Orders: %d shipments, and %d pick-ups that go to the depot", len(pairs), alone)


def _keys(sheet: Sheet) -> Iterator[Sequence[str]]:
    """What two halves may share: a pair's name, each other's ids, or a name but for the side."""
    ids, pairs = sheet.cells("id"), sheet.cells("pair")
    yield pairs
    named = {other: own for own, other in zip(ids, pairs, strict=True) if other}
    yield [
        min(own, other) if (other := pair or named.get(own)) else ""
        for own, pair in zip(ids, pairs, strict=True)
    ]
    yield ids
    for cells in ids, *(column.cells for column in sheet.unused()):
        yield [SIDE.sub("", cell).strip(" _-") if SIDE.search(cell) else "" for cell in cells]


def _pairs(keys: Sequence[str], is_pickup: list[bool]) -> dict[int, int]:
    groups = defaultdict[str, list[int]](list)
    for k, key in enumerate(keys):
        if key:
            groups[key].append(k)
    halves = (
        sorted(own, key=lambda k: not is_pickup[k]) for own in groups.values() if len(own) == 2
    )
    return {first: second for first, second in halves if is_pickup[first] and not is_pickup[second]}
