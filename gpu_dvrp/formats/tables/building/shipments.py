"""Which rows are pick-ups, and which of them belong to a delivery."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from gpu_dvrp.formats.tables.building import declared_fields
from gpu_dvrp.formats.tables.building.records import Values, positions_in, rows_of
from gpu_dvrp.formats.tables.layout.sheet import Sheet
from gpu_dvrp.formats.tables.mapping.vocabulary import KEY
from gpu_dvrp.formats.tables.mapping.words import words_of
from gpu_dvrp.model.fields import Unit
from gpu_dvrp.model.files import log

_PICKUP = r"pick[ _-]?up|collect[a-z]*|returns?|backhaul|abholung|enl[eè]vement|recogida|ritiro|pu?"
_DELIVERY = r"deliver[a-z]*|drop(?:[ _-]?off)?|linehaul|lieferung|livraison|entrega|consegna|do?"
_SIDE = re.compile(rf"(?i)(?<![a-z])(?:({_PICKUP})|{_DELIVERY})(?![a-z])")
ORIGIN = "origin_x origin_y origin_lat origin_lon origin_place origin_service".split()
ORIGIN += "origin_opens origin_closes origin_window origin_late_after origin_lateness_cost".split()


def settle_columns(sheet: Sheet, has_matrix: bool) -> None:
    """Give up the columns whose cells do not bear out their headers."""
    fields, column = sheet.fields, sheet.column("kind")
    if column and "kind" not in sheet.named and not any(map(_side, column.sample)):
        del fields["kind"]
    if "kind" in fields and "id" in fields and "id" not in sheet.named:
        _settle_id(sheet)
    axes = ("origin_lat", "origin_lon") if sheet.is_geographic else ("origin_x", "origin_y")
    is_chosen = sheet.named.keys() & {"lat", "x"} and not sheet.named.keys() & {*ORIGIN}
    if is_chosen or not fields.keys() >= ({"origin_place"} if has_matrix else {*axes}):
        sheet.fields = {name: at for name, at in fields.items() if name not in ORIGIN}
        return
    for name in "opens", "closes", "window", "service":
        if (own := sheet.column(name)) and "origin" in own.topics and name not in sheet.named:
            fields.setdefault(f"origin_{name}", fields.pop(name))


def _settle_id(sheet: Sheet) -> None:
    """Numbers that repeat by chance give way to names such as pickup_7, which pair the rows."""
    halves = list(zip(sheet.cells("id"), sheet.cells("kind"), strict=True))
    for column in sheet.unused() if len(set(halves)) < len(halves) else ():
        if column.holds(KEY) and all(map(_SIDE.search, column.cells)):
            sheet.fields["id"] = sheet.columns.index(column)
            return


def from_origins(
    sheet: Sheet, rows: list[Values], hours: dict[str, list[Any]]
) -> dict[int, Values]:
    """A row with a place of pick-up is a shipment. Gives the pick-ups, by their rows."""
    if not sheet.fields.keys() & {*ORIGIN}:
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
    log.info("Orders: %d are shipments, each with a stop of its own for the pick-up", len(pickups))
    return pickups


def by_sides(sheet: Sheet, rows: list[Values], signs: Sequence[float | None]) -> None:
    """Turn the demands of pick-ups into what they take on board, and pair the halves."""
    is_pickup = _sides(sheet, signs)
    if not any(is_pickup) or all(is_pickup):
        if any((sign or 0) < 0 for sign in signs):
            log.warning("Orders: demands count by their size, and their signs are left out")
        sheet.fields.pop("pair", None)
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


def _side(cell: str) -> re.Match[str] | None:
    return _SIDE.fullmatch(" ".join(words_of(cell)))


def _sides(sheet: Sheet, signs: Sequence[float | None]) -> list[bool]:
    if sheet.is_plain:
        return []
    if "kind" in sheet.fields:
        for cell in [
            cell for cell in dict.fromkeys(sheet.cells("kind")) if cell and not _side(cell)
        ][:5]:
            log.warning(
                "Orders: %r is neither pickup nor delivery, and is taken to be a delivery",
                cell[:40],
            )
        return [bool(found and found[1]) for found in sheet.values("kind", _side)]
    return [(sign or 0) >= 0 for sign in signs] if any((s or 0) < 0 for s in signs) else []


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
        yield [_SIDE.sub("", cell).strip(" _-") if _SIDE.search(cell) else "" for cell in cells]


def _pairs(keys: Sequence[str], is_pickup: list[bool]) -> dict[int, int]:
    groups = defaultdict[str, list[int]](list)
    for k, key in enumerate(keys):
        if key:
            groups[key].append(k)
    halves = (
        sorted(own, key=lambda k: not is_pickup[k]) for own in groups.values() if len(own) == 2
    )
    return {first: second for first, second in halves if is_pickup[first] and not is_pickup[second]}
