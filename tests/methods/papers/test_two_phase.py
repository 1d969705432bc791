import pytest

from gpu_dvrp import Instance, Order, Vehicle, solve
from gpu_dvrp.formats.demo import demo_day

EARLY = {"parameters": {"ends_early": True}}


def distance(**parameters):
    return solve(demo_day(), "2mpso", static=True, parameters=parameters).distance


def test_the_defaults_are_the_papers():
    result = solve(demo_day(), "2mpso", iterations=1)
    rules = [result.settings[name] for name in ("slices", "cutoff", "commit", "margin")]
    assert rules == [50, 0.5, "late", 0.04]
    assert [decision.time for decision in result.decisions[:3]] == [0, 9.6, 19.2]


def test_the_swarms_improve_on_the_forest():
    assert distance() < 0.97 * distance(phase1=False, phase2=False)


@pytest.mark.parametrize(
    "ablation", [{"variant": 1}, {"variant": 2}, {"tree": False}, {"swarms": 1, "particles": 320}]
)
def test_each_ablation_is_another_search_of_like_quality(ablation):
    assert 0 < abs(distance(**ablation) / distance() - 1) < 0.2


def test_the_second_phase_can_be_switched_off(cpu):
    def launches(phase2):
        before = cpu.launches
        solve(demo_day(), "2mpso", backend="cpu", static=True, parameters={"phase2": phase2})
        return cpu.launches - before

    assert launches(True) - launches(False) == 12 * 3 + 2


@pytest.mark.parametrize(
    ("closes", "options", "vehicles"),
    [
        (42, {}, 1),
        (42, EARLY, 2),
        (44, EARLY, 1),
        (42, EARLY | {"static": True}, 1),
        (42, EARLY | {"margin": 0}, 1),
    ],
)
def test_routes_end_early_by_the_advance_commitment_if_asked(closes, options, vehicles):
    orders = [Order(k, 10, 0, service=10.5) for k in "ab"]  # together they take 41
    day = Instance(orders, [Vehicle("v", 0, 0, count=2, closes=closes)], slices=50)
    first = solve(day, "2mpso", iterations=2, **options).decisions[0]
    assert len(first.plans) == vehicles


def test_an_order_that_needs_the_advance_commitment_time_is_still_served():
    day = Instance([Order("a", 10, 0, service=21)], [Vehicle("v", 0, 0, closes=42)], slices=50)
    assert solve(day, "2mpso", iterations=2, **EARLY).served == 1
