"""The claims of Jia et al., and Khouadjia's study of dynamism, on generated days."""

import tempfile
from dataclasses import replace
from statistics import fmean

import click

import gpu_dvrp
from bench import common
from bench.common import gap, show
from gpu_dvrp.device.backends import choose_backend
from gpu_dvrp.experiments.generators import LAYOUTS, make_dynamic, random_day
from gpu_dvrp.methods.papers.jia.spso import SetSwarm

SLICES = 20  # ten in the first half of the day, in which orders come in


def summary(days, method, seeds, **options):
    with tempfile.TemporaryDirectory() as folder:
        outcome = gpu_dvrp.batch(days, folder, methods=[method], seeds=seeds, **options)
        assert outcome.failed + outcome.refused == (), outcome
        return {row["instance"]: row for row in gpu_dvrp.report(folder)}


class AfterFullStart(SetSwarm):
    """The first decision has the paper's budget, and later ones so many generations."""

    def __init__(self, archive, generations):
        bare = replace(self.defaults, partition=False, refine=False, greed=0, archive=archive)
        super().__init__(choose_backend("cpu"), bare)
        self._generations = generations

    def plan(self, snapshots, budget):
        later = snapshots[0].accepted > 0
        return super().plan(
            snapshots, gpu_dvrp.Budget(iterations=self._generations) if later else budget
        )


@click.group()
def main():
    pass


@main.command()
@common.seeds_option(5)
def claims(seeds):
    days = [make_dynamic(random_day(n, layout)) for layout in LAYOUTS for n in (200, 300, 400)]
    entrants = {
        "spso": ("spso", {}),
        "whole": ("spso", {"partition": False}),
        "acs": ("acs", {}),
        "insertion": ("insertion", {}),
    }
    found = {
        label: summary(days, method, seeds, slices=SLICES, parameters=parameters)
        for label, (method, parameters) in entrants.items()
    }
    rows = []
    for day in days:
        mean = {label: table[day.name]["mean"] for label, table in found.items()}
        rows.append(
            {
                "day": day.name,
                "spso": mean["spso"],
                "partition_saves_percent": -gap(mean["spso"], mean["whole"]),
                "acs_longer_percent": gap(mean["acs"], mean["spso"]),
                "insertion_longer_percent": gap(mean["insertion"], mean["spso"]),
                "rejected": sum(table[day.name]["rejected"] for table in found.values()),
            }
        )
    show(rows)


@main.command()
@common.seeds_option(10)
def archive(seeds):
    """As in section V-C: no partition, refinement or greed, and the first dynamic slice alone."""
    day = make_dynamic(random_day(200))
    day = replace(day, orders=[order for order in day.orders if order.reveal <= day.end / SLICES])
    rows, orders = [], len(day.orders)
    for generations in (orders // 4, orders, 3 * orders):
        planned = {}
        for archived in (True, False):
            methods = [AfterFullStart(archived, generations) for _ in range(seeds)]
            rules = {"slices": SLICES, "commit": "eager"}
            runs = [gpu_dvrp.solve(day, m, seed=seed, **rules) for seed, m in enumerate(methods)]
            planned[archived] = [run.decisions[1].planned_distance for run in runs]
        rows.append(
            {
                "generations": generations,
                "archive_saves_percent": -gap(fmean(planned[True]), fmean(planned[False])),
                "wins": f"{sum(map(float.__lt__, planned[True], planned[False]))} of {seeds}",
            }
        )
    show(rows)


@main.command()
@common.seeds_option(5)
def dynamism(seeds):
    """Orders come in during a share of the day that equals the degree of dynamism."""
    degrees = [0.5, 0.6, 0.7, 0.8, 0.9, 1.0]
    days = [make_dynamic(random_day(100), degree, horizon=degree) for degree in degrees]
    rows = [{"degree": degree} for degree in degrees]
    for method in ("dapso", "vns"):
        table = summary(days, method, seeds)
        for row, day in zip(rows, days, strict=True):
            row[f"{method}_distance"] = table[day.name]["mean"]
            row[f"{method}_served_percent"] = 100 - table[day.name]["rejected_percent"]
    show(rows)


if __name__ == "__main__":
    main()
