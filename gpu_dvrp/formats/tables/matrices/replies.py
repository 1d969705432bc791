"""The matrices in a reply of OSRM's table service or of openrouteservice's matrix service."""

from contextlib import suppress
from typing import Any

import numpy as np

from gpu_dvrp.formats.tables.matrices.layouts import Matrix
from gpu_dvrp.formats.tables.values import units
from gpu_dvrp.model import limits
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.travel.road_legs import OFF_ROAD_METRES

# Between close neighbours, OSRM's rounding can give entries below 0. In km and minutes.
_ROUNDING = {"distance": 0.05, "duration": 10 / 60}


def matrices_in_reply(reply: dict[str, Any], as_released: bool) -> dict[str, Matrix]:
    """The "distance" and "duration" matrices that a reply holds, in its own units."""
    kinds = [kind for kind in _ROUNDING if f"{kind}s" in reply]
    if not kinds or reply.get("code", "Ok") != "Ok":
        raise InputError('this is no successful OSRM table reply with "durations" or "distances"')
    length = "m" if as_released else str(_entry(reply, "metadata", "query", "units") or "m").lower()
    if length not in units.LENGTH:
        raise InputError(f"the reply's units are m, km or mi, not {length[:40]!r}")
    found, off_road = {}, {} if as_released else _off_road(reply.get("sources"))
    for kind in kinds:
        values = reply[f"{kind}s"]
        unit = units.LENGTH[length] if kind == "distance" else units.TIME["s"]
        with suppress(TypeError, ValueError, OverflowError):  # it is refused when it is checked
            values = np.array(values, np.float64)
            values[(values < 0) & (values >= -_ROUNDING[kind] / unit.size)] = 0
        found[kind] = Matrix(values, unit=unit, off_road=off_road)
    return found


def _off_road(sources: Any) -> dict[int, str]:
    """By row, why an address is rejected that the server moved far to reach a road."""
    reasons = {}
    for row, source in enumerate(sources if isinstance(sources, list) else ()):
        metres = _entry(source, "distance") or _entry(source, "snapped_distance")
        if isinstance(metres, int | float) and OFF_ROAD_METRES < metres <= limits.MAGNITUDE:
            kilometres = round(metres / 1000, 1 if metres < 10_000 else 0)
            reasons[row] = f"it is off the map: the nearest road is {kilometres:,g} km away"
    return reasons


def _entry(data: Any, *keys: str) -> Any:
    """What lies under these nested keys, or None."""
    for key in keys:
        data = data.get(key) if isinstance(data, dict) else None
    return data
