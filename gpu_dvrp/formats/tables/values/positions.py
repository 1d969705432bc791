"""Latitudes and longitudes as people write them."""

import re

from gpu_dvrp.formats.tables.layout import grid
from gpu_dvrp.formats.tables.mapping.words import topics_of, words_of

_SIDE = r"[+-]?\d+(?:[.,]\d+)?\s*°?\s*[NSEW]?"
_POINT = re.compile(
    rf"(?:point\s*)?[(\[]?\s*({_SIDE})\s*(?:[;/|]|,?\s|,)\s*({_SIDE})\s*[)\]]?", re.I
)
_DEGREES = re.compile(
    r"""([NSEW])?\s*(\d+)\s*°\s*([\d.,]+)\s*['′]\s*(?:([\d.,]+)\s*(?:"|″|'')\s*)?([NSEW])?"""
)


def degrees(cell: str) -> float:
    """Parse a latitude or longitude. Being under 1,000, its comma or point is a decimal mark."""
    cell = grid.narrow(cell)
    if found := "°" in cell and _DEGREES.fullmatch(cell):
        value = sum(degrees(part or "0") / 60**k for k, part in enumerate(found.groups()[1:4]))
        return -value if (found[1] or found[5]) in ("S", "W") else value
    text = cell.rstrip("° NSEW") if cell[:1].isdigit() else cell.removesuffix("°")
    return grid.number(text, "," if "," in text else ".") * (-1 if cell[-1] in "SW" else 1)


def is_point(cell: str) -> bool:
    """Whether a cell is a position. It needs two decimals or brackets: "12,5" is one number."""
    found = _POINT.fullmatch(cell := grid.narrow(cell))
    return bool(
        found and (all(re.search("[.,]", side) for side in found.groups()) or cell[-1] in ")]")
    )


def is_planar(header: str) -> bool:
    words = words_of(header)
    return "xy" in words or topics_of(words) >= {"x", "y"}


def point(cell: str, header: str) -> tuple[float, float]:
    """As x and y. Latitude comes first unless the header, a compass point or WKT says otherwise."""
    if not (found := _POINT.fullmatch(grid.narrow(cell))):
        raise ValueError(f"{cell[:40]!r} is not a position such as 52.52, 13.41")
    first, second = (degrees(side.strip().upper()) for side in found.groups())
    named = re.search("lat|lon|lng", header.lower())
    x_first = is_planar(header) or (named and named[0] != "lat") or cell[:5].lower() == "point"
    return (first, second) if x_first or found[1].strip()[-1] in "EWew" else (second, first)
