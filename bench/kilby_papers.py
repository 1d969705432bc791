"""The papers' methods at their own budgets, beside their published means on the Kilby days."""

from pathlib import Path
from statistics import fmean

import click

import gpu_dvrp
from bench import common

PAPERS = {  # the published row, and evaluations in a day
    "2mpso": ("2mpso-3", "1e6"),
    "dapso": ("dapso", "12500"),
    "vns": ("vns", "12500"),
    "memso": ("memso", "1e6"),
}
PROBES = {  # runs that explain a difference: the published row, the method and its options
    "no-swarm": (("tree+2opt", ""), "2mpso", {"parameters": {"phase1": False, "phase2": False}}),
    "sisr-as-memso": (PAPERS["memso"], "sisr", {"slices": 25, "commit": "eager"}),
}
STUDIES = {method: (row, method, {}) for method, row in PAPERS.items()} | PROBES


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(list(STUDIES)))
@common.shared_option
@common.seeds_option(5)
@click.option("--out", default="build/kilby", type=Path, show_default=True)
def main(names, shared, seeds, out):
    rows, table = [], common.published(shared, "kilby_methods.csv")
    for name in names or PAPERS:
        published, method, options = STUDIES[name]
        own = [row for row in table if (row["method"], row["budget"]) == published]
        outcome = gpu_dvrp.batch(
            common.kilby_files(shared), out / name, methods=[method], seeds=seeds, **options
        )
        assert outcome.failed + outcome.refused == (), outcome
        for result in map(gpu_dvrp.Result.read, (out / name / "runs").glob("*.json")):
            common.refereed(shared, shared / "data" / "kilby" / f"{result.instance}D.vrp", result)
        days = gpu_dvrp.report(out / name, reference={r["instance"]: float(r["mean"]) for r in own})
        days.sort(key=lambda day: day["gap_percent"])
        rows.append(
            {
                "study": name,
                "mean_gap_percent": fmean(day["gap_percent"] for day in days),
                "lowest": "{gap_percent:+.1f}% ({instance})".format_map(days[0]),
                "highest": "{gap_percent:+.1f}% ({instance})".format_map(days[-1]),
                "rejected": sum(day["rejected"] for day in days),
                "seconds_a_day": fmean(day["seconds"] for day in days),
            }
        )
    common.show(rows)


if __name__ == "__main__":
    main()
