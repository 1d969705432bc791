"""Same-day delivery on the days of the EURO Meets NeurIPS 2022 final."""

import tempfile
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import click

import gpu_dvrp
from bench import common
from bench.generators.waves import draw_day, draw_past_days, write_tables
from bench.judges import instances
from bench.judges.waves import judge

PUBLISHED = {"greedy": "at_once", "icd_120s": "icd", "kleopatra": "kleopatra"}
PAST_DAYS = 30


class WaveDay(NamedTuple):
    """A day as it was drawn, as the product reads its tables, and the tables of its past days."""

    drawn: instances.Instance
    instance: gpu_dvrp.Instance
    history: list[Path]


def days(shared, fresh=0, every=1):
    """Each day's published costs and its `WaveDay`. `fresh` is added to the published seeds."""
    for row in common.published("euro_neurips_final.csv")[::every]:
        [path] = common.files(shared, f"waves/{row['instance']}.txt")
        static, seed = instances.read(path), int(row["seed"]) + fresh
        drawn = draw_day(static, seed)
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            write_tables(folder, drawn, draw_past_days(static, seed, PAST_DAYS))
            tables = {"vehicles": folder / "fleet.csv", "durations": folder / "driving.npy"}
            instance = gpu_dvrp.read(folder / "orders.csv", **tables)
            yield row, WaveDay(drawn, instance, sorted((folder / "history").iterdir()))


def judged(day, past_days=PAST_DAYS, **options):
    """Solve a `WaveDay`, and give the result once the judge has accepted it."""
    history = day.history[:past_days]
    result = gpu_dvrp.solve(day.instance, loading="depot", history=history, **options)
    trips = [[stop.order for stop in route.stops] for route in result.routes]
    cost, violations = judge(day.drawn, trips)
    if violations or cost != result.distance:
        raise SystemExit(f"the judge refuses {result.summary()}: {violations[:1] or cost}")
    return result


@click.group()
def main():
    pass


@main.command()
@common.shared_option
@common.every_option
@click.option("--seconds", default=120.0, show_default=True)
@click.option("--past-days", default=PAST_DAYS, show_default=True)
def final(shared, every, seconds, past_days):
    """The cost over hindsight, beside the published ones."""
    rows = []
    for row, day in days(shared, every=every):
        cost = judged(day, past_days, time_limit=seconds).distance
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
    for _, day in days(shared, fresh, every):
        without = judged(day, 0, iterations=8000).distance
        for budget in budgets:
            futures, steps = map(int, budget.split("x"))
            result = judged(day, iterations=steps, parameters={"futures": futures})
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
    for _, day in days(shared, 2000, every=20):
        list(
            solve_together(
                [(options.with_history(day.instance, day.history), 1)], "sisr", options, recording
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
