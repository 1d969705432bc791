"""With no policy, vehicles are held only until the day is seen to be overloaded."""

import pytest

from cuda_kernels.simulation.overload import TICKS, is_overloaded
from gpu_dvrp import demo_day, simulate, solve
from gpu_dvrp.simulation.waiting import Horizon
from tests.support.busy_days import QUICK, busy_day
from tests.support.depot_days import depot_day


@pytest.fixture
def never_overloaded(monkeypatch):
    return lambda: monkeypatch.setattr(Horizon, "watches_load", lambda *_: False)


@pytest.mark.parametrize(
    ("elapsed", "work", "first_work", "rejected", "reloads", "expected"),
    [
        (20, 500, 300, 0, False, True),
        (20, 490, 0, 0, False, False),  # a rush that may soon be over
        (20, 300, 0, 5, False, True),
        (20, 300, 0, 4, False, False),
        (0, 900, 900, 0, False, False),  # full, but not growing
        (0.1, 620, 600, 0, False, False),
        (80, 700, 100, 0, False, False),  # the rest will fit
        (10, 150, 0, 0, True, True),
        (20, 150, 0, 0, True, False),
    ],
)
def test_the_rule(elapsed, work, first_work, rejected, reloads, expected):
    elapsed, work, first_work = (round(own * TICKS / 100) for own in (elapsed, work, first_work))
    assert is_overloaded(elapsed, 10, work, first_work, 40, rejected, reloads) == expected


@pytest.mark.parametrize(
    "day", [busy_day, lambda seed: depot_day(seed, 120, wave=0, vans=2, windows=False)]
)
def test_an_overloaded_fleet_rejects_fewer(day, never_overloaded):
    def rejections(**options):
        return simulate(map(day, range(4)), **options, **QUICK).rejected.sum()

    sent, released = rejections(commit="eager"), rejections()
    never_overloaded()
    assert released - sent < (rejections() - sent) / 2


def test_other_days_keep_their_routes(never_overloaded):
    days = demo_day(), busy_day(1, 10, vans=5)
    watched = [solve(day, **QUICK).routes for day in days]
    never_overloaded()
    assert watched == [solve(day, **QUICK).routes for day in days]
