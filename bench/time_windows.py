"""ESS-PSO and ALNS beside their papers' figures."""

import tempfile
from pathlib import Path
from statistics import fmean

import click

import gpu_dvrp
from bench import common
from bench.common import refereed, show
from gpu_dvrp.experiments.generators import lackner_day
from gpu_dvrp.formats import solomon

# Mean distances in the rows of Zhang et al.'s table 4 that our copy holds.
MTD = {
    **dict(
        zip(
            (f"R{k}" for k in range(204, 212)),
            (751.36, 971.6, 894.39, 821.15, 725.99, 875.71, 930.26, 788.82),
            strict=True,
        )
    ),
    **dict(
        zip(
            (f"RC{k}" for k in range(101, 109)),
            (1660.48, 1486.56, 1314.67, 1155.05, 1566.24, 1406.79, 1236.86, 1140.28),
            strict=True,
        )
    ),
    **dict(
        zip(
            (f"RC{k}" for k in range(201, 209)),
            (1285.16, 1111.22, 944.69, 797.47, 1173.06, 1082.95, 985.59, 808.06),
            strict=True,
        )
    ),
}
CLASSES = "R1", "C1", "RC1", "R2", "C2", "RC2"
MEASURES = "rejected_percent", "vehicles", "distance", "answer_seconds"


def study(shared, paths, folder, method, seeds=1, **options):
    """The records of a batch whose every result the referee accepts."""
    outcome = gpu_dvrp.batch(paths, folder, methods=[method], seeds=seeds, **options)
    assert outcome.failed + outcome.refused == (), outcome
    named = {gpu_dvrp.read(path).name: path for path in paths}
    for result in map(gpu_dvrp.Result.read, Path(folder, "runs").glob("*.json")):
        refereed(shared, named[result.instance], result)
    return gpu_dvrp.report(folder, "runs")


def means(runs):
    return {name: fmean(run[name] for run in runs if run[name] is not None) for name in MEASURES}


@click.group()
def main():
    pass


@main.command()
@common.shared_option
@common.seeds_option(3)
def ess(shared, seeds):
    with tempfile.TemporaryDirectory() as folder:
        runs = study(shared, common.files(shared, "solomon/*.txt"), folder, "ess-pso", seeds)

    def mean(name):
        return fmean(run["distance"] for run in runs if run["instance"] == name)

    gaps = [common.gap(mean(name), theirs) for name, theirs in MTD.items()]
    row = {
        "mean_gap_percent": fmean(gaps),
        "lowest_percent": min(gaps),
        "highest_percent": max(gaps),
    }
    row |= {
        "C101": mean("C101"),
        "C201": mean("C201"),
        "rejected": sum(r["rejected"] for r in runs),
    }
    show([row | {"seconds": fmean(run["seconds"] for run in runs)}])


@main.command()
@common.shared_option
def lackner(shared):
    """In the layout of Chen et al.'s table 3, with other reveal times than theirs."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for group in CLASSES:
            for percent in (90, 50, 10):
                paths = []
                for source in common.files(shared, f"solomon/{group}??.txt"):
                    paths.append(Path(folder, f"{source.stem}-{percent}.txt"))
                    paths[-1].write_text(
                        solomon.render(lackner_day(gpu_dvrp.read(source), percent / 100))
                    )
                # One day at a time, or the time to answer would be a share of a group's.
                runs = study(
                    shared, paths, Path(folder, f"{group}-{percent}"), "alns", group_size=1
                )
                rows.append({"class": group, "dynamic_percent": percent} | means(runs))
    show([*rows, {"class": "mean", "dynamic_percent": None} | means(rows)])


@main.command()
@common.shared_option
@common.every_option
def dynamic(shared, every):
    """ALNS and the default engine, each with its own budget and rules."""
    rows = []
    for level in ("0.5", "1.0"):
        paths = common.files(shared, f"solomon_dynamic/*-{level}.txt")[::every]
        for method in ("alns", "sisr"):
            with tempfile.TemporaryDirectory() as folder:
                runs = study(shared, paths, folder, method)
            row = {"level": level, "days": len(paths), "method": method} | means(runs)
            rows.append(row | {"seconds": fmean(run["seconds"] for run in runs)})
    show(rows)


if __name__ == "__main__":
    main()
