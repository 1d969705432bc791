"""The positions that one vehicle has reported, in the order of their own times."""

import math
from bisect import bisect_left, bisect_right, insort
from operator import attrgetter
from typing import NamedTuple

from gpu_dvrp.live.tracking.records import Fix
from gpu_dvrp.model.travel import EARTH_RADIUS_KM, Site, Travel

RADIUS_KM = 0.2  # a vehicle within this distance of a stop or a depot is there
RADIUS_SHARE = 0.05  # of its leg, where distances have no known unit
_TIME = attrgetter("time")


class Stay(NamedTuple):
    """A run of positions near one site."""

    before: Fix | None  # the last position on the way there
    first: Fix
    last: Fix


def is_near(travel: Travel, one: Site, other: Site, leg: float = 0.0) -> bool:
    """Whether a vehicle at one site is at the other. `leg` is the straight way that it came."""
    if travel.all_matrices and one[2] != other[2]:
        return False
    return apart(travel, one, other) <= (RADIUS_KM if travel.geographic else RADIUS_SHARE * leg)


def apart(travel: Travel, one: Site, other: Site) -> float:
    """The straight distance, exact enough for sites in one town."""
    across, up = one[0] - other[0], one[1] - other[1]
    if not travel.geographic:
        return math.hypot(across, up)
    across = ((across + 180) % 360 - 180) * math.cos(math.radians(one[1]))
    return EARTH_RADIUS_KM * math.radians(math.hypot(across, up))


class Trail:
    def __init__(self, travel: Travel) -> None:
        self._travel, self._fixes = travel, list[Fix]()
        self._stays: dict[tuple[Site, Site, int, int], Stay | None] = {}

    def add(self, fix: Fix) -> None:
        if self._fixes and fix < self._fixes[-1]:
            self._stays.clear()
        insort(self._fixes, fix)

    def remove(self, fix: Fix) -> None:
        del self._fixes[bisect_left(self._fixes, fix)]
        self._stays.clear()

    def __contains__(self, fix: Fix) -> bool:
        at = bisect_left(self._fixes, fix)
        return self._fixes[at : at + 1] == [fix]

    def latest(self, since: float = -math.inf, until: float = math.inf) -> Fix | None:
        """The last position in a span of time, both ends included."""
        count = bisect_right(self._fixes, until, key=_TIME)
        return self._fixes[count - 1] if count and self._fixes[count - 1].time >= since else None

    def last_two(self, until: float) -> list[Fix]:
        count = bisect_right(self._fixes, until, key=_TIME)
        return self._fixes[max(count - 2, 0) : count]

    def stay(self, origin: Site, site: Site, since: float, until: float = math.inf) -> Stay | None:
        """The vehicle's last stay at a site in a span of time, coming from `origin`."""
        first = bisect_left(self._fixes, since, key=_TIME)
        end = bisect_right(self._fixes, until, key=_TIME)
        if until == math.inf:  # the span still grows
            return self._last_stay(origin, site, first, end)
        if (key := (origin, site, first, end)) not in self._stays:
            self._stays[key] = self._last_stay(*key)
        return self._stays[key]

    def _last_stay(self, origin: Site, site: Site, first: int, end: int) -> Stay | None:
        """One stray position does not end a stay, since trackers jump now and then."""
        fixes, leg = self._fixes, apart(self._travel, origin, site)
        began = last = None
        for at in reversed(range(first, end)):
            if is_near(self._travel, fixes[at].site, site, leg):
                began, last = at, at if last is None else last
            elif began is not None and began - at > 1:
                break
        if began is None or last is None:
            return None
        return Stay(fixes[began - 1] if began > first else None, fixes[began], fixes[last])
