"""Whole days of three businesses, held against the simulator's own books."""

import random
from itertools import count

import pytest

from gpu_dvrp import LiveDay
from tests.support.businesses import FIELD_SERVICE, LUNCH, MEALS, PARCELS
from tests.support.tracked_days import play

VEHICLES = 3


@pytest.mark.parametrize(("seed", "unreliable"), [(0, 0.05), (1, 0.05), (4, 0.25)])
@pytest.mark.parametrize(
    ("business", "orders"),
    [(MEALS, 24), (PARCELS, 45), (FIELD_SERVICE, 22)],
    ids=["meals", "parcels", "field service"],
)
def test_a_day_agrees_with_what_really_happened(tmp_path, business, orders, seed, unreliable):
    journal, events = tmp_path / "journal", count()
    day = LiveDay(business.fleet(VEHICLES), journal=journal, iterations=20, **business.options)
    restart_at = random.Random(seed).randrange(50, 700)

    def handle(event):
        nonlocal day
        if next(events) == restart_at:
            day.close()
            day = LiveDay(None, journal=journal)
        return day.handle(event)

    books = play(business, handle, VEHICLES, orders, seed, unreliable=unreliable)
    day.close()
    assert next(events) > restart_at
    assert (books.crashes, books.refusals, books.faults, books.lost()) == ([], [], [], set())
    assert len(books.starts) > orders / 2
    done = [name for vehicle in books.plan["vehicles"] for name in vehicle["done"]]
    assert sorted(done) == sorted(books.starts)

    late = {entry["order"]: entry["by"] for entry in books.plan["late"] if entry["order"]}
    assert late.keys() <= books.starts.keys()
    for name, lateness in books.lateness().items():
        assert late.get(name, 0) == pytest.approx(lateness, abs=books.unseen(name)), name
    breaks = {entry["vehicle"]: entry["by"] for entry in books.plan["late"] if "break" in entry}
    for vehicle, start in books.breaks.items():
        assert breaks.get(vehicle, 0) == pytest.approx(max(start - LUNCH.windows[0][1], 0))
