"""The generator of same-day delivery days, and their judge."""

from dataclasses import replace

import numpy as np
import pytest

import gpu_dvrp
from bench.generators.waves import HOUR, draw_day, draw_past_days, write_tables
from bench.judges.instances import Instance, Site
from bench.judges.waves import judge

DRIVING = np.array([[0, 10, 20], [11, 0, 5], [21, 6, 0]])
DAY = Instance(
    Site(0, (0, 0), window=(0, 140)),
    {
        "a": Site(1, (1, 0), demand=2, service=1, window=(0, 110)),
        "b": Site(2, (2, 0), demand=3, service=1, window=(0, 130), reveal=100),
    },
    capacity=5,
    matrix=DRIVING,
)
STATIC = Instance(
    Site(0, (0, 0), window=(0, 5 * HOUR)),
    {
        "2": Site(1, (1, 0), demand=2, service=60, window=(HOUR, 2 * HOUR)),
        "3": Site(2, (2, 0), demand=3, service=90, window=(3 * HOUR, 4 * HOUR)),
    },
    capacity=5,
    matrix=DRIVING,
)


def test_valid_trips_cost_their_driving():
    assert judge(DAY, [["a", "b"]]) == (10 + 5 + 21, [])
    assert judge(DAY, [["a"]]).violations == ["b is listed 0 times"]


@pytest.mark.parametrize(
    ("day", "trips", "violation"),
    [
        (DAY, [["b", "a"]], "trip 1 is late at a"),  # only because the trip waits for b's goods
        (DAY, [["a"], ["b"]], "trip 2 is late at the depot"),
        (DAY, [["a", "b"], ["a"]], "a is listed 2 times"),
        (DAY, [["a", "b", "c"]], "c is not in the day"),
        (replace(DAY, capacity=4), [["a", "b"]], "trip 1 is overloaded"),
    ],
)
def test_broken_trips_are_refused(day, trips, violation):
    assert judge(day, trips).violations == [violation]


def test_a_day_keeps_only_the_orders_that_can_be_served():
    day = draw_day(STATIC, seed=1)
    reveals = [order.reveal for order in day.orders.values()]
    assert reveals.count(HOUR) == 100
    assert 0 < reveals.count(3 * HOUR) < 100
    assert judge(day, [[name] for name in day.orders]).violations == []


def test_the_product_reads_the_day_from_its_tables(tmp_path):
    day, past_days = draw_day(STATIC, seed=1), draw_past_days(STATIC, seed=1, count=2)
    write_tables(tmp_path, day, past_days)
    tables = {"vehicles": tmp_path / "fleet.csv", "durations": tmp_path / "driving.npy"}
    orders = gpu_dvrp.read(tmp_path / "orders.csv", **tables).orders
    assert {order.id: (order.opens, order.closes, order.reveal) for order in orders} == {
        name: (*order.window, order.reveal) for name, order in day.orders.items()
    }
    files = [tmp_path / "orders.csv", *(tmp_path / "history").iterdir()]
    assert len({file.read_text() for file in files}) == 3
