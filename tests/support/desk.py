"""A live day that is small enough to work out by hand."""

import pytest

from gpu_dvrp import InputError, Instance, LiveDay, Vehicle


class Desk:
    """Vehicles v-1, v-2 and so on at 0, and orders along a line."""

    def __init__(self, count=2, reload=None, orders="", **options):
        van = Vehicle("v", 0, 0, capacity=10, closes=500, count=count, reload=reload)
        self.day = LiveDay(Instance([], [van]), **{"iterations": 50} | options)
        for k, name in enumerate(orders, 1):
            self.add(name, 10 * k, closes=50 * k, service=5, demand=2)

    def __call__(self, kind, **keys):
        return self.day.handle({"event": kind, **keys})

    def add(self, name, x, time=None, **fields):
        moment = {} if time is None else {"time": time}
        return self("add", order={"id": name, "x": x, "y": 0, **fields}, **moment)

    def stops(self, part="planned"):
        vehicles = self("plan")["vehicles"]
        found = {v["vehicle"]: "".join(s["order"] or "-" for s in v[part]) for v in vehicles}
        return {name: stops.rstrip("-") for name, stops in found.items() if stops.rstrip("-")}

    def next(self, vehicle="v-1", **keys):
        return (self("next", vehicle=vehicle, **keys)["stop"] or {}).get("order", "nothing")

    def refuses(self, cause, kind, **keys):
        before = self("plan")
        with pytest.raises(InputError, match=cause):
            self(kind, **keys)
        assert self("plan") == before
