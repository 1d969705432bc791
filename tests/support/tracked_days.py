"""Play a business's day with trackers, drivers of uneven pace, late reports and a breakdown.

The simulator talks only through event dictionaries, and keeps its own books of what happened.
"""

import heapq
import math
import random
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import count

from gpu_dvrp import InputError
from tests.support.businesses import CLOSES, DEPOT, OPENS, kilometres, moved

POLL = 4  # minutes after which an idle driver asks again
LONGEST_DELAY = 10  # of a report, in minutes
NOBODY_IN = 0.04  # the share of visits that fail
GPS_ERROR, JUMP = 0.008, 1.0  # in kilometres


@dataclass
class Books:
    """What really happened. Orders are listed by id, and each half of a shipment is one."""

    orders: dict = field(default_factory=dict)  # those that were accepted
    rejected: list = field(default_factory=list)
    promises: dict = field(default_factory=dict)
    starts: dict = field(default_factory=dict)  # of each service that was finished
    breaks: dict = field(default_factory=dict)  # when each vehicle's break began
    written_off: set = field(default_factory=set)
    refusals: list = field(default_factory=list)  # of true reports: the event and the error
    crashes: list = field(default_factory=list)  # likewise
    faults: list = field(default_factory=list)  # overloads and other impossible instructions
    plan: dict = field(default_factory=dict)  # the reply to a `plan` at the end of the day

    def lateness(self):
        """By how much each served order missed its promise, or its window if it has none."""
        limits = self.orders | self.promises
        return {
            name: max(start - limits[name].get("closes", math.inf), 0)
            for name, start in self.starts.items()
        }

    def lost(self):
        """The accepted orders that are not served, written off or listed as unserved."""
        listed = {entry["order"] for entry in self.plan.get("unserved", [])}
        return self.orders.keys() - self.starts.keys() - self.written_off - listed


def play(business, handle, vehicles, orders, seed, interval=2.0, unreliable=0.05):
    """Play a day on `business.fleet(vehicles)`, and return its books.

    `handle` takes an event and returns the reply. It refuses one by raising an `InputError`, or by
    a reply whose `ok` is false. Trackers report every `interval` minutes, and `unreliable` is the
    share of reports that are delayed or doubled.
    """
    town = _Town(business, handle, seed, unreliable)
    for number in range(orders):
        time, keys = business.draw_order(f"o{number}", town.rng)
        town.at(time, town.add, keys)
    for row in business.fleet(vehicles).vehicles:
        town.drivers[row.id] = driver = _Driver(town, row)
        town.run(driver.track(interval), OPENS - town.rng.uniform(0, interval))
        town.run(driver.work(), OPENS + town.rng.uniform(0.1, 2))
    town.run(town.break_down(), town.rng.uniform(OPENS + 30, OPENS + 240))
    while town.agenda:
        town.now, _, action, arguments = heapq.heappop(town.agenda)
        action(*arguments)
    town.books.plan = town.ask("plan")
    return town.books


class _Town:
    """The clock, the network and the dispatcher's desk."""

    def __init__(self, business, handle, seed, unreliable):
        self.business, self.rng, self.books = business, random.Random(seed), Books()
        self.now, self.agenda, self.drivers = 0.0, [], {}
        self.delivery_of = {}  # by pick-up
        self.loaded = defaultdict(set)  # by vehicle, as `left` has said
        self.tells_loads = False  # an older release never says so
        self._handle, self._unreliable, self._turns = handle, unreliable, count()

    def at(self, time, action, *arguments):
        heapq.heappush(self.agenda, (time, next(self._turns), action, arguments))

    def run(self, process, time):
        """Run a generator from `time` on. It yields each time until which it waits."""

        def resume():
            if (until := next(process, None)) is not None:
                self.at(max(until, self.now), resume)

        self.at(time, resume)

    def send(self, event, may_be_refused=False):
        """Return the reply, which is empty if the event was not taken."""
        try:
            reply = self._handle(event)
        except InputError as error:
            reply = {"ok": False, "error": str(error)}
        except Exception as error:
            self.books.crashes.append((event, repr(error)))
            return {}
        if not (reply["ok"] or may_be_refused):
            self.books.refusals.append((event, reply["error"]))
        for trip in reply.get("left", []):
            self.loaded[trip["vehicle"]], self.tells_loads = set(trip["orders"]), True
        return reply if reply["ok"] else {}

    def ask(self, kind, may_be_refused=False, **keys):
        return self.send({"event": kind, "time": self.now, **keys}, may_be_refused)

    def report(self, kind, **keys):
        """Send a true report, which may be delayed or doubled."""
        event, luck = {"event": kind, "time": self.now, **keys}, self.rng.random()
        if luck < self._unreliable:
            self.at(self.now + self.rng.uniform(0, LONGEST_DELAY), self.send, event)
        if luck >= self._unreliable / 2:
            self.send(event)

    def add(self, keys):
        reply, order = self.ask("add", **keys), keys["order"]
        if not reply.get("accepted"):
            self.books.rejected.append(order["id"])
            return
        self.books.orders |= {half["id"]: half for half in keys.values()}
        if "delivery" in keys:
            self.delivery_of[order["id"]] = keys["delivery"]["id"]
        if "promise" in reply:
            self.books.promises[order["id"]] = reply["promise"]

    def break_down(self):
        """A vehicle stops for good. Once its reports are in, the dispatcher deals with its goods."""
        driver = self.rng.choice(list(self.drivers.values()))
        driver.halt()
        self.ask("breakdown", vehicle=driver.name)
        yield self.now + LONGEST_DELAY + 1
        for name in sorted(driver.goods() - driver.bag):
            self.loaded[driver.name].remove(name)
            self.ask("return", order=name)
        for name in sorted(driver.bag):
            taker = min(self.drivers.values(), key=lambda own: (own.is_off, len(own.bag)))
            if self.ask("handover", may_be_refused=True, order=name, vehicle=taker.name):
                taker.take(name)
            elif self.ask("cancel", order=name).get("cancelled"):
                self.books.written_off.add(name)


class _Driver:
    """Does what `next` says, at a pace of their own."""

    def __init__(self, town, row):
        self.town, self.row, self.name = town, row, row.id
        self.bag, self.is_off = set(), False
        self._delivered = 0  # since the depot
        self._pace = town.rng.uniform(0.85, 1.3)
        self._leg = DEPOT, DEPOT, 0.0, 0.0  # from where to where, and from when to when

    def position(self):
        origin, target, depart, arrive = self._leg
        share = 1 if self.town.now >= arrive else (self.town.now - depart) / (arrive - depart)
        return tuple(a + (b - a) * share for a, b in zip(origin, target, strict=True))

    def halt(self):
        self._stand()
        self.is_off = True

    def goods(self):
        """The orders whose goods are on board."""
        return self.bag | (self.town.loaded[self.name] - self.town.books.starts.keys())

    def take(self, delivery):
        self.bag.add(delivery)
        self._require(len(self.bag) <= self.row.capacity, "is overloaded by", delivery)

    def track(self, interval):
        town, rng = self.town, self.town.rng
        while not self.is_off:
            error = JUMP if rng.random() < 0.01 else GPS_ERROR
            lat, lon = moved(self.position(), rng.gauss(0, error), rng.gauss(0, error))
            if error == JUMP:
                town.ask("position", may_be_refused=True, vehicle=self.name, lat=lat, lon=lon)
            else:
                town.report("position", vehicle=self.name, lat=lat, lon=lon)
            yield town.now + interval

    def work(self):
        for until in self._day():
            yield until
            if self.is_off:
                return
        self.is_off = True

    def _day(self):
        town, is_home = self.town, True
        while town.now < CLOSES + 240:
            reply = town.ask("next", vehicle=self.name)
            stop = reply.get("stop")
            if not stop and town.now > CLOSES and "leave_at" not in reply:
                return
            if not stop:
                yield from self._idle(reply)
            elif not (stop["order"] in town.books.starts or (stop["order"] is None and is_home)):
                yield from self._visit(stop)
                is_home = stop["order"] is None
            elif goods := sorted(self.goods()):  # its report is delayed, so the driver goes on
                yield from self._visit({"order": goods[0]})
            else:
                yield town.now + 1

    def _idle(self, reply):
        now, breaks = self.town.now, self._breaks(reply)
        if breaks and breaks[0]["start"] <= now:
            yield from self._rest(breaks[0])
            return
        times = [reply.get("leave_at"), reply.get("return_at"), *(own["start"] for own in breaks)]
        yield min([now + POLL, *(time for time in times if time and time > now)])

    def _visit(self, stop):
        town, books, name = self.town, self.town.books, stop["order"]
        order = books.orders.get(name)
        target = (order["lat"], order["lon"]) if order else DEPOT
        for pause in self._breaks(stop):
            yield min(self._head_for(target), pause["start"])
            yield pause["start"]
            yield from self._rest(pause)
        yield self._head_for(target)
        if not order:
            yield town.now + (self.row.reload or 0) * town.rng.uniform(0.7, 1.4)
            self._delivered, town.loaded[self.name] = 0, set()
            town.report("done", vehicle=self.name)
            return
        yield books.promises.get(name, order).get("opens", 0)
        if name in books.starts:  # by a vehicle that broke down before its report came
            return
        if town.rng.random() < NOBODY_IN:
            yield town.now + 1
            books.promises.pop(name, None)
            town.report("failed", order=name, vehicle=self.name)
            return
        start = town.now
        yield start + order["service"] * town.rng.choice([0.6, 0.9, 1, 1.1, 1.3, 2])
        self._serve(order)
        books.starts[name] = start
        town.report("done", order=name, vehicle=self.name)

    def _serve(self, order):
        town, name = self.town, order["id"]
        self._require(name not in town.books.starts, "serves again", name)
        self._require({*order.get("skills", ())} <= {*self.row.skills}, "lacks a skill for", name)
        if name in town.delivery_of:
            self.take(town.delivery_of[name])
        elif town.delivery_of:
            self._require(name in self.bag, "has no goods for", name)
            self.bag.discard(name)
        elif "demand" in order:
            self._delivered += order["demand"]
            self._require(self._delivered <= self.row.capacity, "is overloaded by", name)
            if town.tells_loads:
                self._require(name in town.loaded[self.name], "has no goods for", name)

    def _breaks(self, told):
        return [] if self.name in self.town.books.breaks else told.get("breaks", [])

    def _rest(self, pause):
        self._stand()
        self.town.books.breaks[self.name] = self.town.now
        self.town.report("break", vehicle=self.name)
        yield self.town.now + pause["end"] - pause["start"]

    def _head_for(self, target):
        """Set off, and return the time of arrival."""
        town, origin = self.town, self.position()
        way = kilometres(origin, target) / town.business.speed
        self._leg = (
            origin,
            target,
            town.now,
            town.now + way * self._pace * town.rng.uniform(0.8, 1.3),
        )
        return self._leg[3]

    def _stand(self):
        self._leg = self.position(), self.position(), 0.0, 0.0

    def _require(self, holds, fault, name):
        if not holds:
            self.town.books.faults.append(f"at {self.town.now:.1f}, {self.name} {fault} {name}")
