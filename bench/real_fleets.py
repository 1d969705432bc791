"""The constraints of real fleets, beside PyVRP and VROOM with the same time and cores."""

import csv
import json
import tempfile
import time
import warnings
from pathlib import Path
from statistics import fmean

import click
import numpy as np

import gpu_dvrp
from bench import common
from bench.common import gap, show
from bench.generators.couriers import FEATURES, draw_day
from bench.judges.couriers import judge
from gpu_dvrp.views import outputs

FAMILIES = {"hfvrp": "exact", "mdvrptw": "exact", "sdvrptw": "exact"}
FAMILIES |= {"mtvrptwr": "dimacs", "pcvrptw": "dimacs"}
FORBIDDEN = 10**8  # PyVRP's search does not return with its own 2**44 for a client not allowed
WORK = Path(tempfile.gettempdir(), "gpu-dvrp-fleets")
alone_option = click.option("--alone", is_flag=True, help="Leave out the peer.")


@click.group()
def main():
    WORK.mkdir(exist_ok=True)


def pyvrp_cost(solution):
    import pyvrp

    return pyvrp.CostEvaluator([], 0, 0).cost(solution) if solution.is_feasible() else np.inf


def by_pyvrp(data, seconds):
    import pyvrp

    capped = [np.minimum(matrix, FORBIDDEN) for matrix in data.distance_matrices()]
    data = data.replace(distance_matrices=capped, duration_matrices=capped)
    with warnings.catch_warnings(action="ignore"):
        return pyvrp_cost(pyvrp.solve(data, pyvrp.stop.MaxRuntime(seconds), seed=1).best)


@main.command()
@click.argument("names", nargs=-1, type=click.Choice(list(FAMILIES)))
@common.shared_option
@common.every_option
@click.option("--seconds", default=10.0, show_default=True)
@alone_option
def vrplib(names, shared, every, seconds, alone):
    """Gaps to the best known costs on one core. PyVRP reads and prices every .sol."""
    import pyvrp

    for name in names or FAMILIES:
        rounding, rows = FAMILIES[name], []
        for path in common.files(shared, f"fleets/{name}/*.vrp")[::every]:
            day, data = gpu_dvrp.read(path), pyvrp.read(path, rounding)
            result = gpu_dvrp.solve(
                day, time_limit=seconds, round=rounding, backend="cpu", threads=1
            )
            outputs.save(day, result, WORK / "ours.sol")
            ours, best = (
                pyvrp_cost(pyvrp.read_solution(file, data))
                for file in (WORK / "ours.sol", path.with_suffix(".sol"))
            )
            row = {"instance": path.stem, "gap_percent": gap(ours, best)}
            rows.append(
                row | ({} if alone else {"PyVRP_gap_percent": gap(by_pyvrp(data, seconds), best)})
            )
        means = {column: fmean(row[column] for row in rows) for column in list(rows[0])[1:]}
        show([*rows, {"instance": "mean", **means}], name)


def by_vroom(problem, threads):
    """At its deepest search."""
    import vroom

    (path := WORK / "theirs.json").write_text(json.dumps(problem))
    started = time.perf_counter()
    solution = vroom.Input.from_json(path).solve(exploration_level=5, nb_threads=threads).to_dict()
    return solution, time.perf_counter() - started


@main.command()
@click.option("--first-seed", default=100, show_default=True)
@common.seeds_option(20)
@click.option("--seconds", default=5.0, show_default=True)
def couriers(first_seed, seeds, seconds):
    """Generated courier days of 50 to 200 tasks beside VROOM. Every other day lacks a feature."""
    rows = []
    for seed in range(first_seed, first_seed + seeds):
        without = [FEATURES[seed // 2 % len(FEATURES)]] if seed % 2 else []
        tasks = (50, 100, 150, 200)[seed // 2 % 4]
        problem = draw_day(tasks, seed, without)
        (path := WORK / "day.json").write_text(json.dumps(problem))
        day = gpu_dvrp.read(path)
        result = gpu_dvrp.solve(day, time_limit=seconds, backend="cpu", threads=2)
        outputs.save(day, result, WORK / "ours.vroom.json")
        ours, violations = judge(problem, json.loads((WORK / "ours.vroom.json").read_text()))
        assert not violations, violations
        solution, spent = by_vroom(problem, 2)
        theirs = judge(problem, solution)[0]
        rows.append(
            {
                "seed": seed,
                "tasks": tasks,
                "without": " ".join(without),
                "left_out": "{} and {}".format(*ours),
                "VROOM_left_out": "{} and {}".format(*theirs),
                "gap_percent": gap(ours[2], theirs[2]),
                "VROOM_seconds": spent,
                "as_good": "yes" if ours <= (*theirs[:2], theirs[2] + 1e-3) else "no",
            }
        )
    show(rows)
    print(f"as good or better on {sum(row['as_good'] == 'yes' for row in rows)} of {len(rows)}")


def as_vroom(day, scale=1000):
    """With vehicles first, and the times rounded against the plan."""
    [kind] = day.vehicles
    sites = np.array([kind.site, *(order.site for order in day.orders)])
    matrix = np.ceil(day.travel.between(sites[:, None], sites[None])[1] * scale).astype(int)
    steps = {
        order.id: {
            "id": int(order.id),
            "location_index": k,
            "service": round(order.service * scale),
            "time_windows": [[round(order.opens * scale), round(order.closes * scale)]],
        }
        for k, order in enumerate(day.orders, 1)
    }
    vehicle = {"start_index": 0, "end_index": 0, "capacity": [round(kind.capacity)]}
    vehicle |= {"time_window": [0, round(kind.closes * scale)]}
    vehicle |= {"costs": {"fixed": round(kind.fixed_cost * scale)}}
    return {
        "vehicles": [{"id": k + 1, **vehicle} for k in range(kind.count)],
        "shipments": [
            {
                "pickup": steps[o.id],
                "delivery": steps[o.deliver_to],
                "amount": [round(sum(o.pickup))],
            }
            for o in day.orders
            if o.deliver_to
        ],
        "matrices": {"car": {"durations": matrix.tolist()}},
    }


@main.command()
@common.shared_option
@common.every_option
@click.option("--seconds", default=10.0, show_default=True)
@alone_option
def lilim(shared, every, seconds, alone):
    """Li and Lim's shipments on two cores, vehicles first."""
    rows = []
    with open(shared / "data" / "lilim" / "best_known.csv") as file:
        known = list(csv.DictReader(file))
    for best in known[::every]:
        path = shared / "data" / "lilim" / f"{best['instance']}.txt"
        results = {"": gpu_dvrp.solve(day := gpu_dvrp.read(path), time_limit=seconds, threads=2)}
        if not alone:
            (WORK / "theirs.vroom.json").write_text(json.dumps(by_vroom(as_vroom(day), 2)[0]))
            results["VROOM_"] = outputs.load(path, WORK / "theirs.vroom.json")[1]
        rows.append(row := {"instance": best["instance"], "best_vehicles": int(best["vehicles"])})
        for who, result in results.items():
            assert not [*result.rejected, *gpu_dvrp.check(day, result)]
            row[f"{who}vehicles"] = result.vehicles
            row[f"{who}gap_percent"] = gap(result.distance, float(best["distance"]))
    show(rows)


if __name__ == "__main__":
    main()
