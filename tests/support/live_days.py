"""Whole live days: orders come in, and drivers do what `next` tells them, early or late."""

import heapq
import random
from collections import Counter
from dataclasses import replace
from itertools import count

from gpu_dvrp import Break, InputError, Instance, Travel, Vehicle

OPENS, CLOSES, POLL = 480, 1020, 6


def town_fleet(vans, capacity=100, reload=15):
    van = Vehicle(
        "van",
        -2.25,
        53.48,
        capacity=capacity,
        opens=OPENS,
        closes=CLOSES,
        reload=reload,
        count=vans,
    )
    return Instance([], [van], Travel(speed=0.5, geographic=True), clock=True)


def town_order(name, now, rng, windows=0.5):
    order = {
        "id": name,
        "lat": rng.gauss(53.48, 0.025),
        "lon": rng.gauss(-2.25, 0.04),
        "demand": rng.randint(1, 12),
        "service": rng.choice([3, 5, 8]),
    }
    if rng.random() < windows:
        opens = rng.uniform(now, max(now, 840))
        order |= {"opens": opens, "closes": opens + 120}
    return order


class Town:
    """`handle` takes an event. `mishaps` is the number of the dispatcher's and other surprises."""

    def __init__(self, handle, vans, orders, seed, mishaps=0, known=0.3):
        self._handle, self.rng = handle, random.Random(seed)
        self._agenda, self._turns, self.now = [], count(), OPENS
        self.log, self.orders, self.fate, self.restricted = [], {}, {}, set()
        self.given, self.refused = Counter(), Counter()
        self.heading, self.loads, self.heaviest, self.shift = {}, Counter(), 0, Counter()
        for k in range(orders):
            time = OPENS if k < known * orders else self.rng.uniform(OPENS, 840)
            self.at(time, self.add, town_order(f"o{k}", time, self.rng))
        for k in range(1, vans + 1):
            self.at(OPENS + self.rng.uniform(0, 5), self.ask, f"van-{k}", 0)
        self.vans = [f"van-{k}" for k in range(1, vans + 1)]
        self._mishaps = random.Random(seed + 1)
        for _ in range(mishaps):
            self.at(self._mishaps.uniform(OPENS + 10, 900), self.mishap)

    def at(self, time, action, *arguments):
        heapq.heappush(self._agenda, (time, next(self._turns), action, arguments))

    def play(self):
        while self._agenda:
            self.now, _, action, arguments = heapq.heappop(self._agenda)
            action(*arguments)
        return self

    def send(self, kind, **keys):
        event = {"event": kind, "time": self.now, **keys}
        reply = self._handle(event)
        self.log.append((event, reply))
        return reply

    def attempt(self, kind, **keys):
        """An event that may be refused, which must then change nothing."""
        before = self.send("plan")
        try:
            return self.send(kind, **keys)
        except InputError:
            self.refused[kind] += 1
            assert self.send("plan") == before
            return None

    def add(self, order):
        if self.send("add", order=order)["accepted"]:
            self.orders[order["id"]], self.fate[order["id"]] = order, "open"

    def ask(self, van, shift):
        if shift != self.shift[van]:
            return
        stop = self.send("next", vehicle=van)["stop"]
        if not stop:
            if self.now < CLOSES + 60:
                self.at(self.now + POLL, self.ask, van, shift)
            return
        name = stop["order"]
        self.given[name] += name is not None and self.heading.get(van) != name
        self.heading[van] = name
        way = (stop["arrive"] - stop["depart"]) * self.rng.uniform(0.7, 1.2)
        stay = self.orders[name]["service"] if name else 15
        stay = max(stay + self.rng.uniform(-2, 3), 1) + 20 * (self.rng.random() < 0.05)
        start = max(self.now + way, stop["start"] if stop["start"] > stop["arrive"] else 0)
        self.at(start + stay, self.finish, van, shift, name)

    def finish(self, van, shift, name):
        if shift != self.shift[van]:
            return
        if name is None:
            self.send("done", vehicle=van)
            self.loads[van] = 0
        elif self.fate[name] == "will fail":
            self.send("failed", order=name, reason="nobody in")
            self.fate[name] = "open"
            self.given[name] -= 1
        else:
            self.send("done", order=name)
            self.served(van, name)
        self.heading.pop(van)
        self.ask(van, shift)

    def served(self, van, name):
        self.fate[name] = "done"
        self.loads[van] += self.orders[name]["demand"]
        self.heaviest = max(self.heaviest, self.loads[van])

    def stop_driving(self, van):
        self.shift[van] += 1
        if name := self.heading.pop(van, None):
            self.given[name] -= 1

    def mishap(self):
        rng, van = self._mishaps, self._mishaps.choice(self.vans)
        waiting = [n for n, fate in self.fate.items() if fate == "open" and not self.given[n]]
        name = rng.choice(waiting) if waiting else None
        kind = rng.choice(
            "cancel update pin fail swap breakdown end vehicle position slip revive".split()
        )
        if kind == "cancel" and name:
            if self.send("cancel", order=name)["cancelled"]:
                self.fate[name] = "cancelled"
        elif kind == "revive" and (gone := [n for n, f in self.fate.items() if f == "cancelled"]):
            self.add(town_order(gone[0], self.now, rng))
        elif kind == "update" and name:
            order = {"opens": None, "closes": None} | town_order(name, self.now, rng)
            if self.attempt("update", order=order):
                self.orders[name] = order
        elif kind == "pin" and name:
            self.attempt("pin", order=name, vehicle=van)
        elif kind == "fail" and self.heading.get(van):
            self.fate[self.heading[van]] = "will fail"
        elif kind == "swap" and name and self.heading.get(van) and name not in self.restricted:
            room = 100 - self.loads[van] - self.orders[self.heading[van]]["demand"]
            if self.orders[name]["demand"] <= room and self.attempt(
                "done", order=name, vehicle=van
            ):
                self.served(van, name)
                self.given[name] += 1
                self.shift[van] += 1
                self.ask(van, self.shift[van])
        elif kind in ("breakdown", "end"):
            self.send(kind, vehicle=van)
            self.stop_driving(van)
            if rng.random() < 0.6:
                self.at(self.now + 40, self.come_back, van, self.shift[van])
        elif kind == "vehicle":
            self.vans.append(name := f"extra{len(self.vans)}")
            self.send("vehicle", vehicle={"id": name, "capacity": 100})
            self.ask(name, 0)
        elif kind == "position":
            point = town_order("", self.now, rng)
            if self.heading.get(van):
                self.attempt("position", vehicle=van, lat=point["lat"], lon=point["lon"])
        elif kind == "slip" and name:
            slip = rng.choice(
                [{"event": "cancel", "order": name}, {"event": "breakdown", "vehicle": van}]
            )
            before = self.send("plan")
            if self.send(slip.pop("event"), **slip) and self.send("plan") != before:
                self.send("undo")
                assert self.send("plan") == before

    def come_back(self, van, shift):
        if shift == self.shift[van]:
            self.send("vehicle", vehicle=van)
            self.ask(van, shift)


def real_fleet(reload):
    """The same three vans by name, each with constraints of its own."""
    [van], lunch = town_fleet(1, reload=reload).vehicles, [Break(30, [(690, 780)])]
    van = replace(van, capacity=[100, 40], breaks=lunch)
    terms = (
        {"skills": ["cold"], "max_elapsed": 480, "time_cost": 0.1},
        {"returns": False, "speed_factor": 1.3, "max_stops": 40, "skills": ["cold"]},
        {"end_x": -2.2, "end_y": 53.5, "max_distance": 150, "max_driving": 330},
    )
    fleet = [replace(van, id=f"van-{k}", **own) for k, own in enumerate(terms, 1)]
    return replace(town_fleet(1), vehicles=fleet)


class RealTown(Town):
    """Orders have the constraints of real fleets, and some drivers report their breaks."""

    def add(self, order):
        rng, name = self.rng, order["id"]
        order = order | rng.choice(
            [
                {"demand": [order["demand"], 3], "priority": 2},
                {"demand": 0, "pickup": [order["demand"], 2]},
                {"skills": ["cold"], "setup": 2},
                {"release": self.now + 45},
                {"prize": 6},
                {"opens": None, "closes": None, "windows": [[500, 600], [800, 950]]},
                {},
            ]
        )
        halves = {"order": order}
        self.restricted |= {name} if order.keys() & {"skills", "release"} else set()
        if "pickup" not in order and rng.random() < 0.4:
            halves["delivery"] = town_order(f"{name}+", self.now, rng, 0) | {"demand": 0}
            self.restricted.add(f"{name}+")  # a van that does it out of turn has no goods for it
        if (reply := self.attempt("add", **halves)) and reply["accepted"]:
            for half in halves.values():
                self.orders[half["id"]], self.fate[half["id"]] = half | {"demand": 0}, "open"

    def send(self, kind, **keys):
        reply = super().send(kind, **keys)
        if (reply.get("stop") or {}).get("breaks") and keys["vehicle"] != "van-1":
            self.attempt("break", vehicle=keys["vehicle"])
        return reply
