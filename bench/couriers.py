"""What balance costs in distance, and whole days of meal delivery with several orders a trip."""

from dataclasses import replace
from statistics import fmean

import click
import numpy as np

import gpu_dvrp
from bench import common, grubhub
from gpu_dvrp.schedule.trips import by_vehicle, driven, totals_of_vehicle

WEIGHTS = 0, 0.1, 0.3, 1, 3, 10
SOLOMON = "R201", "RC201", "C201", "R205", "RC205"
FULL_DAYS = "0o100t100s1p100", "5o100t100s1p100"


@click.group()
def main():
    pass


@main.command()
@common.shared_option
@click.option("--vehicles", default=6, show_default=True)
def balance(shared, vehicles):
    """Solomon's days with long shifts, for a fixed fleet: the spread of work against distance."""
    paths = [common.files(shared, f"solomon/{name}.txt")[0] for name in SOLOMON]
    days = [gpu_dvrp.read(path) for path in paths]
    days = [replace(day, vehicles=[replace(day.vehicles[0], count=vehicles)]) for day in days]
    records, shortest = [], None
    for weight in WEIGHTS:
        results = [gpu_dvrp.solve(day, balance=weight, iterations=20_000) for day in days]
        assert not any(result.rejected for result in results)
        work = np.array([working_times(*run, vehicles) for run in zip(days, results, strict=True)])
        distances = np.array([result.distance for result in results])
        shortest = distances if shortest is None else shortest
        mean = work.mean(axis=1)
        records.append(
            {
                "weight": weight,
                "longest less shortest": f"{(np.ptp(work, axis=1) / mean).mean():.0%}",
                "longest": f"{(work.max(axis=1) / mean).mean():.0%}",
                "distance": f"{common.gap(distances, shortest).mean():+.1f}%",
            }
        )
    common.show(records, "Working times as shares of the mean, with idle vehicles counted")


def working_times(day, result, vehicles):
    trips = by_vehicle(driven(day, result.routes)).values()
    work = [totals_of_vehicle(own).work(day.vehicles[0]) for own in trips]
    return work + [0] * (vehicles - len(work))


@main.command()
@common.shared_option
@click.option("--iterations", default=200, show_default=True)
def meals(shared, iterations):
    """Grubhub's two full days, with bags for one order and for three."""
    records = []
    for name in FULL_DAYS:
        day = grubhub.read(shared / "data" / "grubhub" / "instances" / name)
        placed = {o.id: o.late_after for o in day.orders if o.late_after is not None}
        for bag in 1, 3:
            own = replace(day, vehicles=[replace(v, capacity=bag) for v in day.vehicles])
            result = gpu_dvrp.solve(own, slices="events", iterations=iterations, threads=1)
            stops = [stop for route in result.routes for stop in route.stops]
            # A drop-off is two minutes into its stop.
            waits = [stop.start + 2 - placed[stop.order] for stop in stops if stop.order in placed]
            seconds = [decision.seconds for decision in result.decisions]
            records.append(
                {
                    "day": name,
                    "orders": len(placed),
                    "bag": bag,
                    "undelivered": len(placed) - len(waits),
                    "click to door": f"{fmean(waits):.2f}",
                    "median decision, ms": f"{1000 * np.median(seconds):.0f}",
                    "slowest, ms": f"{1000 * max(seconds):.0f}",
                }
            )
    common.show(records)


if __name__ == "__main__":
    main()
