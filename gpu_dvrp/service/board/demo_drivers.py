"""Simulated drivers, who use the service as a driver's app would."""

import json
import math
import random
import urllib.error
import urllib.request
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, pairwise
from typing import Any
from urllib.parse import quote

from gpu_dvrp.model.files import log

Reply = dict[str, Any]
Line = Sequence[Sequence[float]]
HOLD_UP_CHANCE, HOLD_UP_MINUTES = 0.08, 20.0


class ServiceClient:
    """Requests to a service on this machine."""

    def __init__(self, url: str, token: str | None) -> None:
        self._url = url.rstrip("/")
        self._headers = {"Content-Type": "application/json"}
        if token:
            self._headers["Authorization"] = f"Bearer {token}"
        # The token must not go to a proxy that the environment names.
        self._opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def request(self, path: str, event: Reply | None = None) -> Reply:
        """GET a path, or POST an event to it. A refusal is returned like any other reply."""
        body = None if event is None else json.dumps(event).encode()
        request = urllib.request.Request(self._url + path, body, self._headers)
        try:
            with self._opener.open(request, timeout=60) as response:
                return dict(json.load(response))
        except urllib.error.HTTPError as refusal:
            with refusal:
                return dict(json.load(refusal))


@dataclass(frozen=True)
class _Drive:
    """The way to a stop and the work there, with the times that they really take."""

    order: str | None
    line: Line
    depart: float
    arrive: float
    end: float


class SimulatedDrivers:
    """Drives each vehicle of a service whose clock is `events`, with some delays."""

    def __init__(self, client: ServiceClient, seed: int) -> None:
        self._client, self._rng = client, random.Random(seed)
        self._drives: dict[str, _Drive] = {}
        self._numbers = count(1)

    def play(self, step: float = 1.0) -> Iterator[float]:
        """Move the day on by `step` minutes at a time until all shifts and drives have ended."""
        plan = self._client.request("/plan")
        now = max(plan["time"], min(vehicle["opens"] for vehicle in plan["vehicles"]))
        end = max(vehicle["closes"] for vehicle in plan["vehicles"])
        is_first = True
        while now <= end or self._drives:
            self._send("advance", now)
            plan = self._client.request("/plan")
            service = {order["order"]: order["service"] for order in plan["orders"]}
            for vehicle in plan["vehicles"]:
                if is_first:  # from its first report on, a vehicle waits for `next`
                    self._send("position", now, vehicle=vehicle["vehicle"], **_xy(vehicle["depot"]))
                self._drive(vehicle, now, service)
            yield now
            # The dispatcher's own events may have moved the clock.
            now, is_first = max(now, plan["time"]) + step, False

    def _drive(self, vehicle: Reply, now: float, service: dict[str, float]) -> None:
        name = vehicle["vehicle"]
        unfinished = [s for s in vehicle["committed"] if not s["done"] and not s.get("failed")]
        drive = self._drives.pop(name, None)
        if vehicle["out"]:
            return
        # The stop may have been reported from the driver's page, or taken back by `undo`.
        if drive and any(stop["order"] == drive.order for stop in unfinished):
            if now < drive.end:
                self._drives[name] = drive
                self._report_position(name, drive, now)
                return
            order = {} if drive.order is None else {"order": drive.order}
            self._send("done", now, vehicle=name, **order)
        elif not unfinished and not any(stop["depart"] <= now for stop in vehicle["planned"][:1]):
            return
        if stop := self._send("next", now, vehicle=name).get("stop"):
            self._drives[name] = self._set_off(name, stop, now, service.get(stop["order"], 0.0))

    def _set_off(self, name: str, stop: Reply, now: float, service: float) -> _Drive:
        path = quote(name, safe="")
        index = len(self._client.request(f"/vehicles/{path}")["committed"]) - 1
        legs = self._client.request(f"/streets/{path}").get("legs", [])
        arrive = now + max(0.0, stop["arrive"] - now) * self._rng.uniform(1.0, 1.2)
        if self._rng.random() < HOLD_UP_CHANCE:
            service += HOLD_UP_MINUTES
        line = legs[index] if 0 <= index < len(legs) else []
        return _Drive(stop["order"], line, now, arrive, max(arrive, stop["start"]) + service)

    def _report_position(self, name: str, drive: _Drive, now: float) -> None:
        if drive.line:
            share = (
                1.0 if now >= drive.arrive else (now - drive.depart) / (drive.arrive - drive.depart)
            )
            x, y = point_along(drive.line, share)
            self._send("position", now, vehicle=name, x=x, y=y)

    def _send(self, kind: str, time: float, **keys: Any) -> Reply:
        event = {"event": kind, "id": f"demo-{next(self._numbers)}", "time": time, **keys}
        reply = self._client.request("/events", event)
        if not reply.get("ok"):
            log.warning("A simulated driver's `%s` was refused: %s", kind, reply.get("error"))
        return reply


def point_along(line: Line, share: float) -> tuple[float, float]:
    """Return the point that lies a share of a line's length from its start."""
    left = share * sum(math.dist(*segment) for segment in pairwise(line))
    for start, end in pairwise(line):
        length = math.dist(start, end)
        if left < length:
            part = left / length
            return start[0] + part * (end[0] - start[0]), start[1] + part * (end[1] - start[1])
        left -= length
    return line[-1][0], line[-1][1]


def _xy(place: Reply) -> Reply:
    return {"x": place["x"], "y": place["y"]}
