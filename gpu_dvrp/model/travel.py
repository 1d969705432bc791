"""How far it is from one site to another, and how long it takes."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from gpu_dvrp.model import limits
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.fields import Unit, declare, declared, validate

Floats = NDArray[np.float64]
Point = tuple[float, float]  # x, y
Site = tuple[float, float, float]  # x, y, row of the matrices; arrays of sites end in this axis

NO_WAY = limits.MAGNITUDE  # in a matrix, to and from a place that cannot be reached
ANYWHERE = -1  # as the row of a site that is no distance from any other
EARTH_RADIUS_KM = 6371.0088
ROUNDINGS: dict[str, Callable[[Floats], Floats]] = {
    "none": lambda values: values,
    "nearest": lambda values: np.floor(values + 0.5),
    "dimacs": lambda values: np.floor(values * 10 + 1e-9) / 10,
    "exact": lambda values: np.round(values * 1000) / 1000,
}


class TravelProfile(NamedTuple):
    """How one vehicle travels."""

    profile: str | None = None
    speed_factor: float = 1.0


DEFAULT_PROFILE = TravelProfile()


class Roads(Protocol):
    """Legs on real roads, which are found by position. travel/road_legs.py has them."""

    def between(
        self, origins: Floats, targets: Floats, name: str | None
    ) -> tuple[Floats, Floats]: ...

    def cover(self, points: Iterable[Point], names: Iterable[str | None] = ()) -> None: ...

    def off_the_map(self, point: Point, name: str | None) -> str | None: ...


@dataclass(frozen=True, eq=False)
class Travel:
    """Straight lines, great circles in km (x is the longitude), or matrices indexed by `place`.

    Without a duration matrix, a leg takes its distance divided by `speed`. Of one of the
    `profiles`, which a vehicle may name, only the matrices and the speed count.
    """

    speed: float = declare(1.0, Unit.NUMBER, least=1 / limits.MAGNITUDE)
    rounding: str = declare("none", Unit.TEXT)
    geographic: bool = declare(False, Unit.YES_NO)
    distance: Floats | None = None
    duration: Floats | None = None
    profiles: Mapping[str, "Travel"] = field(default_factory=dict)
    # Whether a leg between two stops at one place takes the matrices' diagonal, and not 0.
    _keeps_diagonal: bool = field(default=False, kw_only=True, repr=False)
    _roads: Roads | None = field(default=None, kw_only=True, repr=False)  # in place of all else

    def __post_init__(self) -> None:
        validate(self, declared(Travel).values())
        if self.rounding not in ROUNDINGS:
            raise InputError(f"rounding is one of {', '.join(ROUNDINGS)}, not {self.rounding!r}")
        for name in ("distance", "duration"):
            if getattr(self, name) is not None:
                matrix = valid_matrix(getattr(self, name), name, diagonal=self._keeps_diagonal)
                object.__setattr__(self, name, matrix)
        if not isinstance(self.profiles, Mapping) or not all(
            isinstance(name, str) and isinstance(own, Travel) and not own.profiles
            for name, own in self.profiles.items()
        ):
            raise InputError("profiles must give a Travel for each name")
        if len({len(matrix) for matrix in self.all_matrices}) > 1:
            raise InputError("the distance and duration matrices differ in size")
        if not any(matrix.diagonal().any() for matrix in self.all_matrices):
            object.__setattr__(self, "_keeps_diagonal", False)  # so it leaves the digest alone

    @property
    def matrices(self) -> list[Floats]:
        return [matrix for matrix in (self.distance, self.duration) if matrix is not None]

    @property
    def all_matrices(self) -> list[Floats]:
        return [matrix for own in (self, *self.profiles.values()) for matrix in own.matrices]

    @property
    def _is_straight(self) -> bool:
        """Whether legs are the same both ways, and no detour is shorter."""
        return not (self.all_matrices or self._roads)

    @property
    def _has_own_durations(self) -> bool:
        """Whether a leg's time is anything but its distance divided by the speed."""
        return self.duration is not None or self._roads is not None

    def between(
        self, origins: Floats, targets: Floats, way: TravelProfile | None = None
    ) -> tuple[Floats, Floats]:
        """Distances and durations, broadcast over sites. One array if the two are the same."""
        way = way or DEFAULT_PROFILE
        own, rounded = self.profile(way), ROUNDINGS[self.rounding]
        if self._roads:
            distance, duration = map(rounded, self._roads.between(origins, targets, way.profile))
        else:
            if (matrix := self.distance if own.distance is None else own.distance) is not None:
                exact = _look_up(matrix, origins, targets)
            else:
                exact = (great_circle if self.geographic else _straight_line)(origins, targets)
            distance = duration = rounded(exact)
            if own.duration is not None:
                duration = rounded(_look_up(own.duration, origins, targets))
            elif own.speed != 1:
                duration = rounded(exact / own.speed)
        if way.speed_factor != 1:
            duration = duration / way.speed_factor
        if ANYWHERE in origins[..., 2] or ANYWHERE in targets[..., 2]:
            is_real = (origins[..., 2] != ANYWHERE) & (targets[..., 2] != ANYWHERE)
            return distance * is_real, duration * is_real
        return distance, duration

    def profile(self, way: TravelProfile) -> "Travel":
        return self if way.profile is None else self.profiles[way.profile]

    def soonest(self, sites: Floats, times: Floats, backwards: bool = False) -> Floats:
        """At each place of the matrices, the earliest arrival from any site given, by any way."""
        rounded, scale = ROUNDINGS[self.rounding], 1 if self.duration is not None else self.speed
        matrix = self.matrices[-1].T if backwards else self.matrices[-1]
        return shortest(
            matrix, sites[:, 2].astype(np.intp), times, lambda ways: rounded(ways / scale)
        )

    def flatten(self, sites: Floats) -> Floats:
        """Positions on a plane on which equal distances look equal."""
        if not self.geographic or not len(sites):
            return sites[:, :2]
        longitude = (sites[:, 0] - sites[-1, 0] + 180) % 360 - 180 + sites[-1, 0]
        return np.column_stack([longitude * math.cos(math.radians(sites[-1, 1])), sites[:, 1]])


def shortest(
    matrix: Floats, improved: NDArray[np.intp], starts: Floats, length: Callable[[Floats], Floats]
) -> Floats:
    """Shortest paths to every place from the places `improved`, which begin at `starts`."""
    found = np.full(len(matrix), np.inf)
    np.minimum.at(found, improved, starts)
    while len(improved):
        before = found.copy()
        for rows in np.array_split(improved, len(improved) // 256 + 1):
            found = np.minimum(found, (before[rows, None] + length(matrix[rows])).min(axis=0))
        improved = np.flatnonzero(found < before)
    return found


def valid_matrix(values: Any, name: str, gaps: bool = False, diagonal: bool = False) -> Floats:
    """A checked, read-only matrix, whose diagonal is 0 unless `diagonal` keeps it.

    With `gaps`, a missing or infinite entry becomes NaN.
    """
    if isinstance(values, list) or (isinstance(values, np.ndarray) and values.ndim):
        limits.require_at_most(len(values), limits.MATRIX_PLACES, "places in a matrix")
    try:
        matrix = np.array(values, np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"the {name} matrix must be a square table of numbers") from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"the {name} matrix must be square, not of shape {matrix.shape}")
    if not diagonal:
        np.fill_diagonal(matrix, 0)
    if gaps:
        matrix[matrix == np.inf] = np.nan
    fine = ((matrix >= 0) & (matrix <= limits.MAGNITUDE)) | (gaps and np.isnan(matrix))
    faulty = np.argwhere(~fine)
    if len(faulty):
        row, column = faulty[0]
        raise InputError(
            f"the {name} matrix holds {matrix[row, column]} in row {row + 1}, column {column + 1};"
            f" entries lie between 0 and {limits.MAGNITUDE:g}"
        )
    matrix.flags.writeable = False
    return matrix


def _look_up(matrix: Floats, origins: Floats, targets: Floats) -> Floats:
    found: Floats = matrix[origins[..., 2].astype(np.intp), targets[..., 2].astype(np.intp)]
    return found


def _straight_line(origins: Floats, targets: Floats) -> Floats:
    across, up = origins[..., 0] - targets[..., 0], origins[..., 1] - targets[..., 1]
    across *= across  # in place, since these may be whole matrices
    up *= up
    across += up
    return np.sqrt(across)


def great_circle(origins: Floats, targets: Floats) -> Floats:
    a, b = np.radians(origins[..., :2]), np.radians(targets[..., :2])
    across = np.sin(np.abs(a[..., 0] - b[..., 0]) / 2) ** 2
    up = np.sin(np.abs(a[..., 1] - b[..., 1]) / 2) ** 2
    chord = up + across * (np.cos(a[..., 1]) * np.cos(b[..., 1]))
    arc: Floats = 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(chord, 1)))
    return arc
