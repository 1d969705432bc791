"""The evaluator's calls beside NumPy and PyVRP, and the example methods beside the default."""

import time
from statistics import fmean, median

import click
import numpy as np

import gpu_dvrp
from bench import common, numpy_evaluator
from bench.common import show
from examples.genetic_algorithm import GeneticAlgorithm
from examples.tabu_search import TabuSearch

MEMBERS, VEHICLES = 256, 56


@click.group()
def main():
    pass


def cpu_seconds(*ways, rounds=5):
    """The median CPU time of each way. They take turns, so that a busy spell slows them all."""

    def once(work):
        started = time.process_time()
        work()
        return time.process_time() - started

    times = [[once(work) for work in ways] for _ in range(rounds + 1)][1:]
    return map(median, zip(*times, strict=True))


def by_pyvrp(path, routes):
    """A loop over `Solution`. Its lists are made beforehand, which favours it."""
    import pyvrp

    data, prices = pyvrp.read(path, "round"), pyvrp.CostEvaluator([1], 1, 0)
    plans = [[row[row >= 0].tolist() for row in plan if row[0] >= 0] for plan in routes]
    return lambda: np.array([prices.penalised_cost(pyvrp.Solution(data, plan)) for plan in plans])


@main.command()
@common.shared_option
@click.option("--alone", is_flag=True, help="Leave out PyVRP.")
def calls(shared, alone):
    """Each call on one thread, for 256 members on X-n242-k48. The answers are compared first."""
    [path] = common.files(shared, "cvrp/**/X-n242-k48.vrp")
    evaluator = gpu_dvrp.Evaluator(gpu_dvrp.read(path), backend="cpu", threads=1)
    snapshot, rng = evaluator.snapshot, np.random.default_rng(0)
    points, orders = snapshot.positions, np.arange(snapshot.order_count)
    centres = rng.uniform(points.min(0), points.max(0), (MEMBERS, VEHICLES, 1, 2))
    tours = rng.permuted(np.tile(orders, (MEMBERS, 1)), axis=1)
    routes = evaluator.evaluate(centres=centres, improve=False).routes
    asked = orders[:32]
    without = np.where(routes < len(asked), -1, routes)
    without = np.take_along_axis(without, np.argsort(without < 0, axis=2, kind="stable"), 2)

    def score():
        return evaluator.evaluate(routes=routes, improve=False).objective

    def assign_by_numpy():
        turns, chosen = numpy_evaluator.assign(snapshot, centres)
        return chosen[:, turns.argsort()]

    pairs = {
        ("assign", "NumPy"): (lambda: evaluator.assign(centres), assign_by_numpy),
        ("insertion_costs", "NumPy"): (
            lambda: evaluator.insertion_costs(without, asked).costs,
            lambda: numpy_evaluator.insertion_costs(snapshot, without, asked)[0],
        ),
        ("two_opt_deltas", "NumPy"): (
            lambda: evaluator.two_opt_deltas(routes),
            lambda: numpy_evaluator.two_opt_deltas(snapshot, routes),
        ),
        ("evaluate(tours=)", "NumPy"): (
            lambda: evaluator.evaluate(tours=tours, improve=False).costs,
            lambda: numpy_evaluator.split_costs(snapshot, tours),
        ),
        ("evaluate(routes=)", "NumPy"): (score, lambda: numpy_evaluator.scores(snapshot, routes)),
    }
    if not alone:
        pairs["evaluate(routes=)", "PyVRP"] = score, by_pyvrp(path, routes)
    rows = []
    for (call, rival), (ours, theirs) in pairs.items():
        agreeing = 0.98 if call == "assign" else 1  # ours rounds centres to a grid
        assert np.isclose(ours(), theirs()).mean() >= agreeing, f"{rival} differs in {call}"
        own, other = cpu_seconds(ours, theirs)
        rows.append({"call": call, "ms": 1000 * own, "beside": rival, "its_ms": 1000 * other})
        rows[-1]["times_faster"] = other / own
    show(rows)
    rows = []
    for name, fleet in ("cvrp/**/X-n242-k48.vrp", (VEHICLES, 1)), ("kilby/c199D.vrp", (20, 3)):
        [path] = common.files(shared, name)
        rows.append({"day": path.stem} | assign_share(gpu_dvrp.read(path), *fleet))
    show(rows)


def assign_share(day, vehicles, clusters):
    evaluator = gpu_dvrp.Evaluator(day, backend="cpu", threads=1)
    points, shape = evaluator.snapshot.positions, (2560, vehicles, clusters, 2)
    centres = np.random.default_rng(0).uniform(points.min(0), points.max(0), shape)
    alone, whole = cpu_seconds(
        lambda: evaluator.assign(centres), lambda: evaluator.evaluate(centres=centres).assignments
    )
    return {"assign_ms": 1000 * alone, "evaluate_ms": 1000 * whole, "share": alone / whole}


@main.command()
@common.shared_option
@common.seeds_option(3)
@click.option("--seconds", default=2.0, show_default=True)
@click.argument("days", nargs=-1)
def examples(shared, seeds, seconds, days):
    """Mean distances on dynamic Kilby days. Every result passes the checker and the referee."""
    rows = []
    for name in days or ("c50", "c100", "tai75a"):
        [path] = common.files(shared, f"kilby/{name}D.vrp")
        day, row = gpu_dvrp.read(path), {"day": name}
        for label, method in ("genetic", GeneticAlgorithm()), ("tabu", TabuSearch()), ("sisr",) * 2:
            options = {"time_limit": seconds, "backend": "cpu", "threads": 1}
            results = [gpu_dvrp.solve(day, method, seed=k + 1, **options) for k in range(seeds)]
            assert not any(own.rejected or gpu_dvrp.check(day, own) for own in results)
            row[label] = fmean(common.refereed(shared, path, own).distance for own in results)
        rows.append(row)
    show(rows)


if __name__ == "__main__":
    main()
