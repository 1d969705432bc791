"""The streets of an OpenStreetMap file, for drawing."""

from collections.abc import Iterator

import osmium

from gpu_dvrp.model.errors import InputError

# A line is longitude, latitude, longitude, ... in units of 1 / SCALE degrees, about a metre.
Line = list[int]
SCALE = 100_000
MAX_POINTS = 400_000
ROAD_CLASSES = (
    ("motorway", "trunk"),
    ("primary", "secondary"),
    ("tertiary",),
    ("residential", "unclassified", "living_street"),
    ("service", "pedestrian", "cycleway"),
)
_CLASS_OF = {name: rank for rank, names in enumerate(ROAD_CLASSES) for name in names}

Street = tuple[str, Line]


def read_streets(map_file: str, max_points: int = MAX_POINTS) -> list[list[Street]]:
    """Return the name and line of each street, in one list for each of ROAD_CLASSES.

    Past `max_points`, the smallest classes are left out whole, and the largest is cut short.
    """
    classes: list[list[Street]] = [[] for _ in ROAD_CLASSES]
    points = 0
    try:
        for way in _highways(map_file):
            rank = _CLASS_OF.get(way.tags["highway"].removesuffix("_link"), len(classes))
            if rank >= len(classes) or len(line := _line(way)) < 4:
                continue
            classes[rank].append((way.tags.get("name") or "", line))
            points += len(line) // 2
            while points > max_points and len(classes) > 1:
                points -= sum(len(line) // 2 for _, line in classes.pop())
            if points > max_points:
                classes[0].pop()
                break
    except RuntimeError as error:
        raise InputError(f"the streets cannot be read: {error}", file=map_file) from error
    return classes


def _highways(map_file: str) -> Iterator[osmium.osm.Way]:
    ways = (
        osmium.FileProcessor(map_file, osmium.osm.NODE | osmium.osm.WAY)
        .with_locations()
        .with_filter(osmium.filter.EntityFilter(osmium.osm.WAY))
        .with_filter(osmium.filter.KeyFilter("highway"))
    )
    return (way for way in ways if isinstance(way, osmium.osm.Way))


def _line(way: osmium.osm.Way) -> Line:
    # An extract may lack the nodes beyond its border.
    places = (node.location for node in way.nodes if node.location.valid())
    return [round(value * SCALE) for place in places for value in (place.lon, place.lat)]
