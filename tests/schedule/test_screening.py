import pytest

from gpu_dvrp.schedule import easy_jobs
from gpu_dvrp.schedule.screening import obstacles
from gpu_dvrp.schedule.state import VehicleState
from tests.support.real_fleets import FEATURES, mix, real_day


@pytest.mark.parametrize("seed", range(20))
def test_sifting_out_the_easy_jobs_first_changes_no_verdict(seed, monkeypatch):
    day = real_day(seed, FEATURES if seed % 2 else (*mix(seed), "limits"), 60, 2, dynamic=True)
    drivers = [VehicleState.at_depot("", kind) for kind in day.vehicles]
    singles = [(order,) for order in day.orders if order.partner is None]
    assert len(easy_jobs.doubtful(singles * 9, drivers, day.travel, 0)) < len(singles) * 9
    sifted = obstacles(day.orders, drivers, day.travel, 20, clock=False)
    monkeypatch.setattr(easy_jobs, "FEWEST", 10**9)
    assert sifted == obstacles(day.orders, drivers, day.travel, 20, clock=False)
