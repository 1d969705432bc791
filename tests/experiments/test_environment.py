"""The Gymnasium environment, with the checker and `solve` as its references."""

import runpy
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.wrappers.vector import RecordEpisodeStatistics

from gpu_dvrp import InputError, Instance, Order, Vehicle, environment
from gpu_dvrp.device.comparison import Comparing
from gpu_dvrp.simulation.totals import RunTotals
from tests.support.days import FLAVOURS, random_day
from tests.support.lockstep import LockStep
from tests.support.real_fleets import FEATURES, mix, real_day, soft_mix

PLAN, PUT_OFF, REJECT = range(3)
DAYS = [random_day(1, flavour, 9 + k) for k, flavour in enumerate(FLAVOURS)]
DAYS += [real_day(k, mix(k) if k else FEATURES, 10, 3, dynamic=True) for k in range(8)]
DAYS += [real_day(k, soft_mix(k), 10, 3, dynamic=True) for k in range(4)]
EXAMPLE = Path(__file__).parents[2] / "examples" / "learned_dispatch.py"


def column(env, observation, name):
    return observation["orders"][..., env.order_fields.index(name)]


def at_random(rng, mask):
    return (rng.random(mask.shape) * [3, 2, 1] * mask).argmax(axis=-1)


def small_day(*orders, **rules):
    return Instance(orders, [Vehicle("van", 0, 0, closes=100, capacity=9)], **{"slices": 4} | rules)


@pytest.mark.filterwarnings("error")
def test_it_passes_gymnasiums_checks():
    check_env(environment(DAYS), skip_render_check=True)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"slices": "events", "commit": "eager"},
        {"slices": 12, "loading": "depot"},
        {"iterations": 10, "move_cost": 1, "round": "nearest"},
    ],
    ids=str,
)
@pytest.mark.parametrize("keeps_to_the_mask", [True, False])
def test_rewards_add_up_to_minus_the_checked_cost_whatever_the_actions(options, keeps_to_the_mask):
    env, rng = environment(DAYS, 9, **options), np.random.default_rng(1)
    recorded, ended = RecordEpisodeStatistics(env), 0
    observation, _ = recorded.reset(seed=2)
    while ended < 40:
        mask = observation["action_mask"]
        actions = at_random(rng, mask) if keeps_to_the_mask else rng.integers(-1, 5, mask.shape[:2])
        observation, _, is_over, _, info = recorded.step(actions)
        assert observation in env.observation_space
        for k in np.flatnonzero(is_over):
            totals = RunTotals.of(DAYS[info["day"][k]], env.result(k))
            cost = totals.cost + env.rejection_cost * totals.unserved
            assert -info["episode"]["r"][k] == pytest.approx(cost) == info["cost"][k]
            assert info["rejected"][k] == totals.rejected
            ended += 1


def test_each_action_does_what_it_says():
    orders = [Order(name, 3 * k, 0, demand=1, service=2) for k, name in enumerate("abc", 1)]
    env = environment(small_day(*orders), rejection_cost=50, commit="eager")
    observation, _ = env.reset()
    assert column(env, observation, "detour")[:4].tolist() == [6, 12, 18, 0]
    actions = np.zeros(env.action_space.shape, int)
    actions[:3] = PLAN, PUT_OFF, REJECT
    observation, reward, is_over, _, _ = env.step(actions)
    assert (reward, is_over, observation["time"].tolist()) == (-56, False, [25, 100])
    assert column(env, observation, "asked")[:3].tolist() == [0, 1, 0]
    assert column(env, observation, "committed")[:3].tolist() == [1, 0, 0]
    assert column(env, observation, "detour")[1] == 6
    seen = dict(zip(env.vehicle_fields, observation["vehicles"][0], strict=True))
    assert seen == pytest.approx(
        {"used": 1, "stops": 0, "x": 3, "y": 0, "room": 8, "free_at": 25, "work": 3, "closes": 100}
    )
    allowed = []
    while not is_over:
        allowed.append(observation["action_mask"][1].tolist())
        observation, reward, is_over, _, _ = env.step(actions)
    assert allowed == [[1, 1, 1], [1, 1, 1], [1, 0, 1]]  # and then it is planned all the same
    [route] = env.result().routes
    assert [(stop.order, stop.depart) for stop in route.stops] == [("a", 0), ("b", 75)]


def test_a_huge_number_is_no_action_and_plans_the_order():
    env = environment(small_day(Order("a", 3, 4)))
    env.reset()
    assert env.step(np.full(env.action_space.shape, 2**32 + REJECT))[1] == -10


def test_an_order_that_is_put_off_on_events_is_asked_about_again():
    env = environment(small_day(Order("a", 1, 0), slices="events"))
    env.reset()
    observation, _, is_over, _, _ = env.step(np.full(env.action_space.shape, PUT_OFF))
    assert (is_over, observation["time"][0]) == (False, pytest.approx(2))


def test_nothing_is_seen_of_an_order_before_it_is_known():
    quiet = random_day(2, "windows", 9)
    busy = replace(quiet, orders=[*quiet.orders, Order("late", 900, 9, reveal=250, prize=5)])

    def morning(day):
        env, rng = environment(day, slices=8, rejection_cost=500), np.random.default_rng(1)
        seen = [env.reset(seed=1)]
        for _ in range(4):
            seen.append(env.step(at_random(rng, seen[-1][0]["action_mask"])))
        return seen

    np.testing.assert_equal(morning(quiet), morning(busy))


def played(backend, steps=9):
    env, rng = environment(DAYS[2:8], 3, backend=backend), np.random.default_rng(1)
    seen = [env.reset(seed=1, options={"days": [0, 3, 4]})]
    for _ in range(steps):
        seen.append(env.step(rng.integers(0, 3, env.action_space.shape)))
    return seen


def test_a_team_gives_the_same_bits(cpu):
    played(both := Comparing(cpu, LockStep(5), 99))
    assert both.tallies.keys() >= {"take_actions", "observe_days"}
    assert not any(tally.mismatches for tally in both.tallies.values())


@pytest.mark.gpu
def test_a_gpu_keeps_the_same_arrays_on_the_device():
    import cupy

    for (seen, *rest, _), (expected, *others, _) in zip(played("cuda"), played("cpu"), strict=True):
        for own, other in zip([*seen.values(), *rest], [*expected.values(), *others], strict=True):
            assert isinstance(own, cupy.ndarray)
            np.testing.assert_allclose(own.get(), other, rtol=1e-6)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: environment(random_day(1, dynamic=False)), "is static"),
        (lambda: environment(small_day(Order("far", 1e7, 0))), "does not fit"),
        (lambda: environment(DAYS, seed=0), "give it to reset"),
        (lambda: environment(DAYS, history=DAYS), "no history"),
        (lambda: environment(DAYS, 2).result(2), "from 0 to 1"),
        (lambda: environment(DAYS).step(1), r"shape \(32,\), not int64 of \(\)"),
        (lambda: environment(DAYS).step([[0], [0, 1]]), "of the shape"),
        (lambda: environment(DAYS, 0), "num_envs must be"),
        (lambda: environment(DAYS, time_limit=1), "no time limit"),
        (lambda: environment(DAYS, rejection_cost=-1), "rejection_cost"),
        (lambda: environment(DAYS, 2).reset(options={"days": [0, 99]}), "2 numbers from 0 to 17"),
        (lambda: environment(DAYS).reset(options={"day": 0}), "no option 'day'"),
        (lambda: ((env := environment(DAYS, 2)).reset(), env.step([0, 1])), "of the shape"),
        (lambda: ((env := environment(DAYS)).reset(), env.result()), "not over"),
    ],
)
def test_bad_input_gets_one_message(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_without_gymnasium_it_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "gymnasium", None)
    monkeypatch.delitem(sys.modules, "gpu_dvrp.experiments.environment.gym", raising=False)
    with pytest.raises(InputError, match="the gym extra"):
        environment(DAYS)


def test_the_learned_policy_beats_planning_everything():
    plain, learned = runpy.run_path(str(EXAMPLE))["main"](generations=8, test_days=40)
    assert learned < 0.97 * plain
