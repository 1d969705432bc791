"""Learn which requests to turn down, on days that bring more than two vans can serve.

The policy is five weights, and the cross-entropy method finds them: each environment plays one
candidate on one day. Run it with `cuda` as its argument to keep everything on a GPU.
"""

import sys

import numpy as np

import gpu_dvrp
from gpu_dvrp import Instance, Order, Vehicle

PLAN, REJECT = 0, 2
RULES = {"slices": 48, "commit": "eager"}
WEIGHTS = 5
PLAN_EVERYTHING = np.array([-1.0, 0, 0, 0, 0])


def busy_day(seed, requests=100):
    rng = np.random.default_rng(seed)
    points, reveals = rng.uniform(-25, 25, (requests, 2)), rng.uniform(0, 220, requests)
    orders = [
        Order(str(k), *points[k], service=4, reveal=reveals[k], prize=100) for k in range(requests)
    ]
    return Instance(orders, [Vehicle("van", 0, 0, count=2, closes=240)], name=f"day{seed}")


def act(env, observation, weights, xp):
    """Reject a request by a weighted sum of its detour, its distance and the time left."""
    column = dict(zip(env.order_fields, xp.moveaxis(observation["orders"], 2, 0), strict=True))
    now, closes = observation["time"].T
    left = (1 - now / closes)[:, None] * xp.ones_like(column["x"])
    detour, away = column["detour"] / 20, xp.hypot(column["x"], column["y"]) / 20
    features = xp.stack([xp.ones_like(left), left, detour, detour * left, away], axis=2)
    return xp.where((features * weights[:, None]).sum(axis=2) > 0, REJECT, PLAN)


def costs(env, days, weights, xp, on_end=lambda index: None):
    """The cost of each environment's day under its own weights."""
    observation, _ = env.reset(seed=1, options={"days": days})
    weights = xp.asarray(np.broadcast_to(weights, (env.num_envs, WEIGHTS)))
    total, is_playing = xp.zeros(env.num_envs), xp.ones(env.num_envs, bool)
    while is_playing.any():
        observation, rewards, is_over, _, _ = env.step(act(env, observation, weights, xp))
        total -= rewards * is_playing
        for index in xp.flatnonzero(is_over & is_playing).tolist():
            on_end(index)
        is_playing &= ~is_over
    return np.array(total.tolist())


def learn(backend, xp, generations, candidates=24, days_each=8):
    pool, rng = [busy_day(seed) for seed in range(32)], np.random.default_rng(1)
    env = gpu_dvrp.environment(pool, candidates * days_each, backend=backend, **RULES)
    mean, spread = np.array([-1.0, 0, 1, 0, 0]), np.full(WEIGHTS, 0.5)  # long detours are suspect
    for _ in range(generations):
        weights = rng.normal(mean, spread, (candidates, WEIGHTS))
        days = np.tile(rng.choice(len(pool), days_each, replace=False), candidates)
        found = costs(env, days, np.repeat(weights, days_each, axis=0), xp)
        best = weights[found.reshape(candidates, -1).mean(axis=1).argsort()[: candidates // 4]]
        mean, spread = best.mean(axis=0), best.std(axis=0) + 0.05
    return mean


def main(backend="cpu", generations=10, test_days=100):
    """Returns the mean cost of new days when all is planned, and under the learned policy."""
    xp = __import__("cupy") if backend == "cuda" else np
    weights = learn(backend, xp, generations)
    unseen = [busy_day(1000 + seed) for seed in range(test_days)]
    env = gpu_dvrp.environment(unseen, test_days, backend=backend, **RULES)
    # `result` raises an error unless a day passes the checker.
    plain, learned = (
        costs(env, range(test_days), own, xp, env.result) for own in (PLAN_EVERYTHING, weights)
    )
    gains = plain - learned
    print(f"planning everything {plain.mean():.0f}, learned {learned.mean():.0f}", end=", ")
    print(
        f"gain {gains.mean():.0f} with a standard error of {gains.std(ddof=1) / test_days**0.5:.0f}"
    )
    return plain.mean(), learned.mean()


if __name__ == "__main__":
    main(*sys.argv[1:2])
