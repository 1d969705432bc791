"""Same-day delivery on the days of the EURO Meets NeurIPS 2022 final."""

import csv
import runpy
import tempfile
from functools import cache
from pathlib import Path
from statistics import fmean

import click

import gpu_dvrp
from bench import common

PUBLISHED = {"greedy": "at_once", "icd_120s": "icd", "kleopatra": "kleopatra"}


@cache
def _waves(shared):
    return runpy.run_path(str(shared / "waves.py"))


def days(shared, fresh=0, every=1):
    """Each one's published costs, its folder, and the day."""
    with open(shared / "data" / "waves" / "days.csv") as file:
        rows = list(csv.DictReader(file))[::every]
    for row in rows:
        with tempfile.TemporaryDirectory() as name:
            folder, text = Path(name), (shared / f"data/waves/{row['instance']}.txt").read_text()
            _waves(shared)["make_day"](text, int(row["seed"]) + fresh, folder, 30)
            tables = {"vehicles": folder / "fleet.csv", "durations": folder / "driving.npy"}
            yield row, folder, gpu_dvrp.read(folder / "orders.csv", **tables)


def judged(shared, folder, day, past_days=30, **options):
    history = sorted((folder / "history").iterdir())[:past_days]
    result = gpu_dvrp.solve(day, loading="depot", history=history, **options)
    trips = [[stop.order for stop in route.stops] for route in result.routes]
    cost, faults = _waves(shared)["judge"](folder, trips)
    if faults or cost != result.distance:
        raise SystemExit(f"the judge refuses {result.summary()}: {faults[:1] or cost}")
    return result


@click.group()
def main():
    pass


@main.command()
@common.shared_option
@common.every_option
@click.option("--seconds", default=120.0, show_default=True)
@click.option("--past-days", default=30, show_default=True)
def final(shared, every, seconds, past_days):
    """The cost over hindsight, beside the published ones."""
    rows = []
    for row, folder, day in days(shared, every=every):
        cost = judged(shared, folder, day, past_days, time_limit=seconds).distance
        hindsight = int(row["hindsight"])
        gaps = {name: common.gap(float(row[key]), hindsight) for key, name in PUBLISHED.items()}
        rows.append({"day": row["day"], "ours": common.gap(cost, hindsight)} | gaps)
        click.echo(rows[-1], err=True)
    common.show([*rows, {"day": "mean"} | {n: fmean(r[n] for r in rows) for n in [*rows[0]][1:]}])


@main.command()
@common.shared_option
@common.every_option
@click.option("--fresh", default=2000, show_default=True, help="Added to each day's seed.")
@click.argument("budgets", nargs=-1, metavar="[FUTURESxSTEPS]...")
def effort(shared, every, fresh, budgets):
    """How the cost falls with the futures and with the steps of each, on other days."""
    budgets = budgets or ("2x2000", "8x2000", "32x2000", "8x8000", "32x8000")
    gaps = {budget: [] for budget in budgets}
    seconds = dict.fromkeys(budgets, 0.0)
    for _, folder, day in days(shared, fresh, every):
        without = judged(shared, folder, day, 0, iterations=8000).distance
        for budget in budgets:
            futures, steps = map(int, budget.split("x"))
            result = judged(shared, folder, day, iterations=steps, parameters={"futures": futures})
            gaps[budget].append(common.gap(result.distance, without))
            seconds[budget] += result.seconds
    common.show(
        [
            {
                "futures_x_steps": n,
                "beside_no_history_percent": fmean(own),
                "seconds_a_day": seconds[n] / len(own),
            }
            for n, own in gaps.items()
        ]
    )


@main.command()
@common.shared_option
def model(shared):
    """Modelled, not timed: a GPU's steps in the futures. It needs what `gpu_model` does."""
    from bench.gpu_model import GPUS, TEAMS, LaunchRecorder, modelled
    from gpu_dvrp.solving import solve_together
    from gpu_dvrp.solving.options import Options

    recording, polls, steps = LaunchRecorder("anneal_scenarios", TEAMS), 8, 12
    options = Options(loading="depot", iterations=4000, parameters={"futures": TEAMS})
    for _, folder, day in days(shared, 2000, every=20):
        list(
            solve_together(
                [(options.with_history(day, folder / "history"), 1)], "sisr", options, recording
            )
        )
    launch = recording.launches_seen[len(recording.launches_seen) // 3]
    busy, idle = (
        launch._replace(arguments=(*launch.arguments[:2], n, 0, 0, polls * n)) for n in (steps, 0)
    )
    core = min(busy.on_cpu()[1] for _ in range(9)) - min(idle.on_cpu()[1] for _ in range(9))
    rows = []
    for gpu, (multiprocessors, clock) in GPUS.items():
        facts = modelled(shared, gpu, busy)
        seconds = (facts["team_cycles"] - modelled(shared, gpu, idle)["team_cycles"]) / clock
        futures = int(multiprocessors * facts["fit"])
        rows.append(
            {
                "gpu": gpu,
                "futures_at_once": futures,
                "steps_a_second_of_each": round(TEAMS * polls * steps / seconds),
                "in_cores": round(futures * core / seconds),
            }
        )
    common.show(rows)


if __name__ == "__main__":
    main()
