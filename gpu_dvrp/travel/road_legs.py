"""The road legs that a day has fetched. Its records are all that is needed to do without a server.

A record is a JSON object. It has `addresses`, which are numbered on from the earlier ones; or a
`profile` with `legs`, in metres and seconds, from `rows` to `columns`, which are numbers of
addresses that broadcast as in NumPy; or the same from a vehicle's `position` to `columns`; or
`paths`, each of which is a profile and then the points of one leg's streets.
"""

import hashlib
import time
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_dvrp.model import limits
from gpu_dvrp.model.errors import InputError, RoadError
from gpu_dvrp.model.files import log
from gpu_dvrp.model.travel import ANYWHERE, NO_WAY, Floats, Point, Travel, great_circle
from gpu_dvrp.travel.osrm import Router

Record = dict[str, Any]
PROFILES: dict[str | None, str] = {  # by the names that a vehicle may give them
    None: "car",
    **dict.fromkeys(["car", "driving", "van"], "car"),
    **dict.fromkeys(["bicycle", "bike", "cycling"], "bicycle"),
    **dict.fromkeys(["foot", "walking"], "foot"),
}
OFF_ROAD_METRES, OFF_THE_MAP = 1000, "off the map: the nearest road is"
DETOUR, KMH = 1.3, {"car": 30, "bicycle": 14, "foot": 5}  # for the legs that are only estimated
CELL_DIGITS = 3  # positions within about 100 m share their legs
REST_SECONDS = 30  # for which positions ask nothing of a server that has failed


class RoadLegs:
    """Legs between addresses, and from vehicles' positions. Any other leg is an estimate."""

    def __init__(self, router: Router | None = None, in_seconds: bool = False) -> None:
        """Durations are minutes, or with `in_seconds` whole seconds. Distances are km."""
        self.router, self.in_seconds = router, in_seconds
        self.records: list[Record] = []
        self.mark = ""  # tells one map from another in a day's digest
        self.is_excerpt = False  # it has only the legs of one result
        self._numbers: dict[Point, int] = {}
        self._tables: dict[str, Floats] = {}  # [metres and seconds, from, to], with room to grow
        self._covered: dict[str, int] = {}  # so many addresses have all their legs
        self._off_road: dict[tuple[str, int], float] = {}
        self._from_cells: dict[tuple[str, Point], dict[int, Floats]] = {}
        self._standing: dict[str, tuple[str, Point]] = {}  # where free vehicles were last seen
        self._paths: dict[tuple[str, Point, Point], list[Point]] = {}
        self._failed_at = -np.inf

    def __repr__(self) -> str:
        return f"roads {self.mark}"

    def as_travel(self) -> Travel:
        profiles = {name: Travel() for name in PROFILES if name}
        return Travel(geographic=True, profiles=profiles, _roads=self)

    def between(self, origins: Floats, targets: Floats, name: str | None) -> tuple[Floats, Floats]:
        profile, rows, columns = PROFILES[name], self._find(origins), self._find(targets)
        if profile in self._tables and min(rows.min(initial=0), columns.min(initial=0)) >= 0:
            legs = self._look_up(profile, rows, columns)
        else:
            legs = self._with_estimates(profile, origins, targets, rows, columns)
        if np.isnan(legs).any():
            # The free end of an open route has its depot's position, but no leg to store.
            legs = np.where((origins[..., 2] == ANYWHERE) | (targets[..., 2] == ANYWHERE), 0, legs)
            if np.isnan(legs).any():
                raise InputError("a leg is not among the roads that were stored; add --roads")
        metres, seconds = np.floor(legs + 0.5) if self.in_seconds else legs
        durations = seconds if self.in_seconds else seconds / 60
        is_cut = metres >= NO_WAY
        return np.where(is_cut, NO_WAY, metres / 1000), np.where(is_cut, NO_WAY, durations)

    def cover(self, points: Iterable[Point], names: Iterable[str | None] = ()) -> None:
        """Fetch the rows and columns of new addresses, for these profiles and those in use."""
        new = [point for point in dict.fromkeys(points) if point not in self._numbers]
        profiles = sorted({*self._covered, *(PROFILES[name] for name in names)})
        count = len(self._numbers) + len(new)
        lacking = [p for p in profiles if self._covered.get(p, 0) < count]
        if not (new or (lacking and not self.is_excerpt)):
            return
        if not self.router:
            raise InputError("a position is not among the roads that were stored; add --roads")
        limits.require_at_most(count, limits.MATRIX_PLACES, "addresses on roads")
        addresses = [*self._numbers, *new]
        fetched = [record for profile in lacking for record in self._fetch(profile, addresses)]
        self.apply([{"addresses": new}, *fetched])  # all or nothing
        if not self.mark:
            content = b"".join(record["legs"].tobytes() for record in fetched)
            self.mark = hashlib.sha256(content).hexdigest()[:16]

    def follow(
        self, vehicle: str, name: str | None, at: Point, targets: Iterable[Point], is_free: bool
    ) -> bool:
        """Fetch at most one row from a vehicle's position. If that fails, estimates serve.

        Returns whether the position was found to be off the map, or to have no way out.
        """
        profile, addresses, is_astray = PROFILES[name], [*self._numbers], False
        self._standing.pop(vehicle, None)
        known = self._from_cells.get((profile, _cell(at)), {})
        columns = sorted({self._numbers[point] for point in targets} - known.keys())
        is_resting = time.monotonic() < self._failed_at + REST_SECONDS
        if columns and self.router and at not in self._numbers and not is_resting:
            try:
                row = self.router.table(profile, [at], [addresses[k] for k in columns], hurry=True)
            except (RoadError, InputError) as error:
                self._failed_at = time.monotonic()
                log.warning("Times from vehicles' positions are estimated for now: %s", error)
                return False
            if row.snapped.get(at, 0) > OFF_ROAD_METRES:
                return True
            is_astray = bool(np.isnan(row.legs).all())
            self.apply([_from_position(profile, at, columns, row.legs[:, 0])])
        if is_free:
            self._standing[vehicle] = profile, at
        return is_astray

    def off_the_map(self, point: Point, name: str | None) -> str | None:
        """Why an address is of no use to a profile, if it is far from all its roads."""
        metres = self._off_road.get((PROFILES[name], self._numbers.get(point, -1)))
        return f"{OFF_THE_MAP} {metres / 1000:,.1f} km away" if metres else None

    def has_no_way(self, name: str | None, origin: Point, target: Point) -> bool:
        """Whether both are addresses, and no road leads from the one to the other."""
        if not self.has_legs(name, [origin, target]):
            return False
        leg = self._look_up(PROFILES[name], self._numbers[origin], self._numbers[target])
        return bool(leg[0] >= NO_WAY)

    def has_legs(self, name: str | None, stops: Sequence[Point]) -> bool:
        """Whether each leg from stop to stop was fetched for a profile."""
        profile, numbers = PROFILES[name], [self._numbers.get(point, -1) for point in stops]
        if profile not in self._tables or -1 in numbers:
            return False
        return not np.isnan(self._look_up(profile, numbers[:-1], numbers[1:])).any()

    def paths(self, name: str | None, stops: Sequence[Point]) -> list[list[Point]]:
        """The streets of each leg. One that is not stored and cannot be fetched is straight."""
        profile = PROFILES[name]
        keys = [(profile, *leg) for leg in pairwise(stops)]
        lacking = [k for k, key in enumerate(keys) if key not in self._paths and key[1] != key[2]]
        if lacking and self.router and time.monotonic() > self._failed_at + REST_SECONDS:
            first, end = lacking[0], lacking[-1] + 1
            try:
                found = self.router.paths(profile, stops[first : end + 1])
                self._paths.update(zip(keys[first:end], found, strict=True))
            except (RoadError, InputError) as error:
                self._failed_at = time.monotonic()
                log.warning("Some routes are drawn as straight lines: %s", error)
        return [[key[1], *self._paths.get(key, ()), key[2]] for key in keys]

    def apply(self, records: Iterable[Mapping[str, Any]]) -> None:
        """Take in records that were fetched or stored."""
        for record in map(dict, records):
            for x, y in record.get("addresses", ()):
                self._numbers.setdefault((float(x), float(y)), len(self._numbers))
            self.learn_paths(record.get("paths", ()))
            if "legs" in record:
                record["legs"] = np.array(record["legs"], float)
                self._enter(PROFILES[record["profile"]], record)
            self.records.append(record)

    def learn_paths(self, paths: Iterable[Sequence[Any]]) -> None:
        """Take in streets for drawing. They make no record, so a journal does not get them."""
        for profile, *path in paths:
            points = [(float(x), float(y)) for x, y in path]
            self._paths[profile, points[0], points[-1]] = points[1:-1]

    def stored(self, first: int = 0) -> list[Record]:
        """The records from one on, as JSON."""
        records = self.records[first:]
        return [r | {"legs": r["legs"].tolist()} if "legs" in r else r for r in records]

    def excerpt(
        self, points: Collection[Point], trips: Iterable[tuple[str | None, Sequence[Point]]]
    ) -> list[Record]:
        """The records that a result needs: the day's addresses, and the legs of its trips."""
        own, records = {point: k for k, point in enumerate(points)}, list[Record]()
        legs = {(PROFILES[name], *leg): None for name, stops in trips for leg in pairwise(stops)}
        for profile in sorted(self._tables):
            pairs = [leg[1:] for leg in legs if leg[0] == profile]
            rows, columns = ([self._numbers[pair[end]] for pair in pairs] for end in (0, 1))
            record = {"rows": [own[a] for a, _ in pairs], "columns": [own[b] for _, b in pairs]}
            values = self._tables[profile][:, rows, columns].tolist()
            records.append({"profile": profile, **record, "legs": values})
        paths = [[p, a, *self._paths[p, a, b], b] for p, a, b in legs if (p, a, b) in self._paths]
        return [{"addresses": list(points)}, *records, {"paths": paths}]

    def _fetch(self, profile: str, addresses: list[Point]) -> list[Record]:
        assert self.router
        old, count = self._covered.get(profile, 0), len(addresses)
        rows = self.router.table(profile, addresses[old:], addresses)
        snapped = ((k, rows.snapped.get(addresses[k], 0)) for k in range(old, count))
        off_road = [[k, metres] for k, metres in snapped if metres > OFF_ROAD_METRES]
        found = [_block(profile, range(old, count), range(count), rows.legs)]
        standing = list(dict.fromkeys(at for p, at in self._standing.values() if p == profile))
        if old:
            columns = self.router.table(
                profile, [*addresses[:old], *standing], addresses[old:]
            ).legs
            found.append(_block(profile, range(old), range(old, count), columns[:, :old]))
            found += (
                _from_position(profile, at, range(old, count), columns[:, k])
                for k, at in enumerate(standing, old)
            )
        found[bool(old)] |= {"covers": count, "off_road": off_road}
        return found

    def _enter(self, profile: str, record: Record) -> None:
        legs, count = record["legs"], len(self._numbers)
        if not ((legs >= 0) & (legs <= NO_WAY)).all():
            raise ValueError("a leg has no valid length")
        if "position" in record:
            row = self._from_cells.setdefault((profile, _cell(record["position"])), {})
            row.update(zip(record["columns"], legs.T, strict=True))
            return
        limits.require_at_most(count, limits.MATRIX_PLACES, "addresses on roads")
        table = self._tables.get(profile, np.empty((2, 0, 0)))
        if (size := table.shape[1]) < count:
            more = count - size + (size // 4 + 16 if size else 0)
            table = np.pad(table, [(0, 0), (0, more), (0, more)], constant_values=np.nan)
        rows, columns = (np.array(record[key], np.intp) for key in ("rows", "columns"))
        table[:, rows, columns], self._tables[profile] = legs, table
        self._off_road |= {(profile, k): metres for k, metres in record.get("off_road", ())}
        far = [k for own, k in self._off_road if own == profile]
        table[:, far] = table[:, :, far] = NO_WAY
        table[:, range(count), range(count)] = 0
        self._covered[profile] = record.get("covers", self._covered.get(profile, 0))

    def _find(self, sites: Floats) -> NDArray[np.intp]:
        """Each site's number as an address, or -1."""
        numbers = [self._numbers.get((x, y), -1) for x, y, _ in sites.reshape(-1, 3).tolist()]
        return np.array(numbers, np.intp).reshape(sites.shape[:-1])

    def _look_up(self, profile: str, rows: Any, columns: Any) -> Floats:
        legs: Floats = self._tables[profile][:, rows, columns]
        return legs

    def _with_estimates(
        self, profile: str, origins: Floats, targets: Floats, rows: Any, columns: Any
    ) -> Floats:
        metres = np.round(great_circle(origins, targets) * 1000 * DETOUR, 1)
        legs = np.array([metres, np.round(metres * 3.6 / KMH[profile], 1)]).reshape(2, -1)
        x, y, rows, columns = map(
            np.ravel, np.broadcast_arrays(origins[..., 0], origins[..., 1], rows, columns)
        )
        if profile in self._tables:
            is_known = (rows >= 0) & (columns >= 0)
            legs[:, is_known] = self._look_up(profile, rows[is_known], columns[is_known])
        astray = np.flatnonzero((rows < 0) & (columns >= 0))
        places = x[astray] + 1j * y[astray]
        for place in np.unique(places).tolist() if self._from_cells else ():
            row = self._from_cells.get((profile, _cell((place.real, place.imag))), {})
            for k in astray[places == place].tolist() if row else ():
                legs[:, k] = row.get(columns[k], legs[:, k])
        # A place that no road reaches stays so from anywhere.
        far = [k for own, k in self._off_road if own == profile]
        legs[:, astray[np.isin(columns[astray], far)]] = NO_WAY
        return legs.reshape(2, *np.shape(metres))


def _cell(point: Sequence[float]) -> Point:
    return round(point[0], CELL_DIGITS), round(point[1], CELL_DIGITS)


def _block(profile: str, rows: range, columns: range, legs: Floats) -> Record:
    legs = np.where(np.isnan(legs).any(axis=0), NO_WAY, np.minimum(legs, NO_WAY))
    return {"profile": profile, "rows": [[k] for k in rows], "columns": [*columns], "legs": legs}


def _from_position(profile: str, at: Point, columns: Iterable[int], legs: Floats) -> Record:
    """A position in a dead end has no way out, and its legs are left to estimates."""
    has_way = ~np.isnan(legs.sum(axis=0))
    kept = [k for k, is_kept in zip(columns, has_way, strict=True) if is_kept]
    return {"profile": profile, "position": at, "columns": kept, "legs": legs[:, has_way]}
