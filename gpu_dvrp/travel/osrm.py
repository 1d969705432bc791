"""A client for OSRM's table and route services."""

import http.client
import json
import time
import urllib.error
import urllib.request
from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import numpy as np

from gpu_dvrp.model.errors import InputError, RoadError
from gpu_dvrp.model.files import log
from gpu_dvrp.model.travel import Floats, Point
from gpu_dvrp.travel import local_server

PROFILES = "car", "bicycle", "foot"
TILE = 100  # places on each side of a table, which is what a server allows by default
LONGEST_QUERY = 200  # places, so that a URL stays under the usual limit of 8 kB
PAUSES = 0.2, 1.0  # seconds before each further try
SECONDS, HURRIED_SECONDS = 20.0, 2.0  # that a reply may take


class RoadTable(NamedTuple):
    legs: Floats  # [metres and seconds, origins, targets]; NaN where there is no way
    snapped: dict[Point, float]  # metres from each place to the nearest road


class _TooBigError(RoadError):
    pass


class Router:
    """Asks the servers that `source` names: a URL, a list such as car=URL,foot=URL, or a map."""

    def __init__(self, source: str) -> None:
        self.source, self._tile = source, TILE
        self._urls = _urls_in(source) if "://" in source else None
        self._warned: set[str] = set()

    def url(self, profile: str) -> str:
        """The server for a profile. For a map file it is started if need be."""
        if self._urls is None:
            return local_server.url_for(self.source, profile)
        if profile in self._urls:
            return self._urls[profile]
        if "" not in self._urls:
            raise InputError(f"--roads names no server for the profile {profile}")
        if profile != PROFILES[0] and profile not in self._warned:
            self._warned.add(profile)
            log.warning(
                "One OSRM server knows one profile, so %s may get a car's times; name a server for"
                " each, as in --roads car=URL,%s=URL",
                *(profile, profile),
            )
        return self._urls[""]

    def table(
        self, profile: str, origins: Sequence[Point], targets: Sequence[Point], hurry: bool = False
    ) -> RoadTable:
        """The legs between places, in tiles. In a `hurry`, a failed request is not repeated."""
        while True:
            try:
                return self._tiled(profile, origins, targets, hurry)
            except _TooBigError:
                if self._tile == 1:
                    raise
                self._tile //= 2

    def paths(self, profile: str, stops: Sequence[Point]) -> list[list[Point]]:
        """The streets of each leg from stop to stop."""
        found: list[list[Point]] = []
        # Routes agree with the table only if a vehicle may turn round at a stop.
        query = "steps=true&geometries=geojson&overview=false&continue_straight=false"
        while len(found) < len(stops) - 1:
            some = stops[len(found) : len(found) + max(min(self._tile, 25), 2)]
            reply = self._get(profile, "route", some, query)
            try:
                paths = [_path_of(leg) for leg in reply["routes"][0]["legs"]]
            except (LookupError, TypeError, ValueError):
                paths = []
            if len(paths) != len(some) - 1:
                raise RoadError("the road server's reply is no OSRM route")
            found += paths
        return found

    def _tiled(
        self, profile: str, origins: Sequence[Point], targets: Sequence[Point], hurry: bool
    ) -> RoadTable:
        found = RoadTable(np.empty((2, len(origins), len(targets))), {})
        height = width = self._tile
        if min(len(origins), len(targets)) == 1 and self._tile == TILE:
            height = width = LONGEST_QUERY - 1
        for top, left in product(range(0, len(origins), height), range(0, len(targets), width)):
            rows, columns = origins[top : top + height], targets[left : left + width]
            places = {point: k for k, point in enumerate(dict.fromkeys([*rows, *columns]))}
            sources, ends = (";".join(str(places[p]) for p in own) for own in (rows, columns))
            query = f"annotations=distance,duration&sources={sources}&destinations={ends}"
            asked = [*places] if len(places) > 1 else [*places] * 2  # a server wants two
            reply = self._get(profile, "table", asked, query, hurry)
            try:
                legs = np.array([reply["distances"], reply["durations"]], float)
                legs = legs.reshape(2, len(rows), len(columns))
                for own, key in (rows, "sources"), (columns, "destinations"):
                    away = (float(waypoint.get("distance", 0)) for waypoint in reply.get(key, ()))
                    found.snapped.update(zip(own, away, strict=False))
            except (AttributeError, LookupError, TypeError, ValueError):
                raise RoadError("the road server's reply is no OSRM table with distances") from None
            # Places a metre apart can get entries slightly below 0.
            found.legs[:, top : top + height, left : left + width] = np.maximum(legs, 0)
        return found

    def _get(
        self, profile: str, service: str, places: Sequence[Point], query: str, hurry: bool = False
    ) -> dict[str, Any]:
        coordinates = ";".join(f"{x:.6f},{y:.6f}" for x, y in places)
        for pause in (*(() if hurry else PAUSES), None):
            server = self.url(profile)
            url = f"{server}/{service}/v1/{profile}/{coordinates}?{query}"
            try:
                return _reply_to(url, HURRIED_SECONDS if hurry else SECONDS)
            except (OSError, http.client.HTTPException) as error:
                cause = getattr(error, "reason", error)
            if pause is None or isinstance(cause, TimeoutError):  # one long wait is enough
                break
            time.sleep(pause)
        raise RoadError(f"the road server at {server} does not answer ({cause})")


def _reply_to(url: str, seconds: float) -> dict[str, Any]:
    """An OSError means that another try may help, and a RoadError that it would not."""
    is_local = urlsplit(url).hostname in ("localhost", "127.0.0.1", "::1")
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({} if is_local else None))
    try:
        with opener.open(url, timeout=seconds) as response:
            status, body = response.status, response.read()
    except urllib.error.HTTPError as error:
        with error:
            if error.code == 429 or error.code >= 500:
                raise
            status, body = error.code, error.read()
    try:
        reply = json.loads(body)
        code = reply["code"]
    except (LookupError, TypeError, ValueError):
        reply, code = {}, f"HTTP {status}, and no reply of OSRM"
    if code != "Ok":
        kind = _TooBigError if code == "TooBig" or status in (413, 414, 431) else RoadError
        raise kind(f"the road server refuses a request ({reply.get('message', code)!s:.200})")
    return dict(reply)


def _path_of(leg: dict[str, Any]) -> list[Point]:
    steps = (step["geometry"]["coordinates"] for step in leg["steps"])
    points = [(float(x), float(y)) for step in steps for x, y in step]
    return [point for k, point in enumerate(points) if not k or point != points[k - 1]]


def _urls_in(source: str) -> dict[str, str]:
    """The servers by profile; under "" one that is for all."""
    urls = {}
    for part in source.split(","):
        profile, _, url = part.rpartition("=") if "=" in part.split("://")[0] else ("", "", part)
        try:
            parts = urlsplit(url.strip())
            is_plain = parts.hostname and parts.port != 0 and not (parts.query or parts.username)
        except ValueError:
            is_plain = False
        if not is_plain or parts.scheme not in ("http", "https") or profile not in ("", *PROFILES):
            raise InputError(
                "--roads is a map file, a URL such as http://localhost:5000 with no password or"
                f" query, or a list such as car=URL,bicycle=URL of {', '.join(PROFILES)}"
            )
        urls[profile] = url.strip().rstrip("/")
    return urls
